import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from metavrp.execution.choice import executor_for
from metavrp.model.errors import InputError


def by_place(outcomes):
    return sorted(outcomes, key=lambda outcome: outcome.index)


@pytest.fixture(scope="module", params=[1, 2])
def executor(request):
    with executor_for(request.param) as chosen:
        yield chosen


def test_a_failing_task_spares_the_others(executor):
    outcomes = by_place(executor.run(lambda number: 12 // number, [1, 2, 0, 3, 4]))
    assert [outcome.value for outcome in outcomes] == [12, 6, None, 4, 3]
    assert [outcome.index for outcome in outcomes if isinstance(outcome.error, ZeroDivisionError)] == [2]


def test_no_tasks_give_no_outcomes(executor):
    assert list(executor.run(abs, [])) == []


def test_arrays_stay_read_only_so_that_kernels_need_no_second_compilation(executor):
    array = np.zeros(3)
    array.flags.writeable = False
    assert [outcome.value for outcome in executor.run(lambda each: each.flags.writeable, [array])] == [False]


def test_one_worker_is_this_process():
    assert next(executor_for(1).run(lambda _: os.getpid(), [0])).value == os.getpid()


def test_outcomes_come_as_they_finish_and_leaving_ends_the_rest():
    with executor_for(2) as executor:
        assert next(executor.run(lambda seconds: time.sleep(seconds), [3600, 0])).index == 1


def test_a_task_that_kills_its_worker_fails_alone():
    with executor_for(2) as executor:
        outcomes = by_place(executor.run(lambda number: number or os._exit(1), [1, 0, 2, 3]))
    assert [outcome.value for outcome in outcomes] == [1, None, 2, 3]
    assert "died" in str(outcomes[1].error)


def test_what_cannot_be_sent_is_refused():
    lock = threading.Lock()
    with executor_for(2) as executor, pytest.raises(InputError, match="use one worker"):
        list(executor.run(lambda _: lock.locked(), [1, 2]))


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from metavrp.execution.choice import executor_for\n"
        "print('begun')\n"
        "def double(number): return 2 * number\n"
        "with executor_for(2) as executor:\n"
        "    print(sorted(outcome.value for outcome in executor.run(double, range(4))))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("begun\n[0, 2, 4, 6]\n", "")
