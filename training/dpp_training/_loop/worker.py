"""A job in a process of its own.

The process is a plain child that talks over pipes, since `multiprocessing` would run the user's
script again and cannot start from a daemon. It writes no file and ends with its parent.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, Any, cast


class Worker:
    """Send `Job`'s arguments, then rounds. Each message has one answer."""

    def __init__(self) -> None:
        path = os.pathsep.join(sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": path, "OMP_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is the parent's to handle.
        )

    def send(self, message: object) -> None:
        with suppress(BrokenPipeError):  # `receive` reports it.
            _write(cast(IO[bytes], self._process.stdin), message)

    def receive(self) -> Any:
        try:
            answer = pickle.load(cast(IO[bytes], self._process.stdout))
        except (EOFError, pickle.UnpicklingError):
            raise RuntimeError(
                f"a training process ended with code {self._process.wait()}: "
                "the run can be resumed from its last checkpoint"
            ) from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()


def _write(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _listen(inbox: "queue.Queue[Any]") -> None:
    try:
        while True:
            inbox.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _serve() -> None:
    # The modules that messages need are loaded before a second thread can ask for them.
    from dpp_env import InputError, LimitError

    from .job import Job

    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    inbox: queue.Queue[Any] = queue.Queue()
    threading.Thread(target=_listen, args=(inbox,), daemon=True).start()
    try:
        job = Job(*inbox.get())
        _write(answers, None)
        while True:
            _write(answers, job.play(inbox.get()))
    except (InputError, LimitError) as error:
        _write(answers, error)
    except BrokenPipeError:
        os._exit(0)


if __name__ == "__main__":
    try:
        _serve()
    except Exception as failure:
        sys.excepthook(type(failure), failure, failure.__traceback__)
    os._exit(1)  # A normal exit would wait for the thread that reads the pipe.
