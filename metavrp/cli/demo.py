"""`metavrp demo`."""

from pathlib import Path
from typing import Annotated

import metavrp
from metavrp.cli.flags import option
from metavrp.cli.output import Json, Quiet, print_json
from metavrp.cli.terminal import tell
from metavrp.io.atomic import check_output
from metavrp.io.version import FORMAT
from metavrp.report.canvas import PICTURE_ENDINGS, save

PICTURE = Path("metavrp-demo.png")


def demo(
    plot: Annotated[Path, option("Output", "FILE", "Where to draw the plans.", default=PICTURE)] = PICTURE,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """See what a robust plan costs and buys, on a bundled instance."""
    from metavrp.io.plan_json import result_object
    from metavrp.report.summary import side_by_side

    check_output(plot, PICTURE_ENDINGS)
    plans = metavrp.demo()
    save(plans.plot()[0].figure.figure, plot)
    if as_json:
        nominal, robust = result_object(plans.nominal), result_object(plans.robust)
        print_json({"format": FORMAT, "nominal": nominal, "robust": robust})
    instance, budget = plans.robust.problem.instance, plans.robust.problem.uncertainty
    spread = f"--deviation {budget.deviation:g}"
    text = f"""\
{instance.name} has {instance.customers} customers with time windows.
Travel times vary by ±{budget.deviation:.0%}. The nominal plan trusts their means.
The robust plan survives any {budget.gamma:g} slow arcs on each route.

{side_by_side({"nominal": plans.nominal, "robust": plans.robust})}

Both are drawn in {plot}.
Next, try another budget, and judge the plan on days when delays come together:

  metavrp solve {instance.name} {spread} --gamma {budget.gamma + 1:g} --out plan.json --plot plan.png
  metavrp check {instance.name} plan.json {spread} --correlation 0.8"""
    if not quiet:
        tell(text)
