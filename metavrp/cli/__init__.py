"""The command line: it parses arguments, calls one public function and shows the answer.

A command is a function in a file of its own, listed in `app.py`. Its parameters are single flags and whole
flag groups (see `command.py`). Nothing here imports NumPy before a command runs, so that `--help` is instant.
"""
