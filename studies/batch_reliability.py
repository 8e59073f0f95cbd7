"""How little a batch adds to its jobs' time, and what it loses when it is killed."""

import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from graphsearch import Design, InputError, run_batch
from graphsearch.storage.checkpoints import read_checkpoint
from studies.common import RESULTS, write_result

JOBS, KILLS = 200, 20
KILLED_JOBS = 150
GRACE_SECONDS = 5


def job_file(folder: Path, name: str, text: str) -> Path:
    path = folder / f"{name}.toml"
    path.write_text(f"frame = 'wetland.csv'\njobs = 2\noutput = '{name}'\n{text}")
    return path


def launch(job: Path) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", "graphsearch", "batch", str(job)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def throughput(folder: Path) -> pd.DataFrame:
    grid = "n = [20, 50]\nmeasure = ['energy', 'variance', 'xi', 'essb']\n"
    run_batch(job_file(folder, "compile", grid + "moves = 100"), jobs=1)
    # A search for xi ends as soon as it reaches 0, so a radius keeps these jobs busy for their second.
    grid = grid.replace("'xi'", "'xi:radius=1000'")
    job = job_file(folder, "timed", f"{grid}time = 1\nseed = {list(range(JOBS // 8))}")
    began = time.perf_counter()
    launch(job).wait()
    seconds = time.perf_counter() - began
    summary = pd.read_csv(folder / "timed" / "summary.csv")
    done = int((summary["status"] == "done").sum())
    row = {
        "jobs done": done,
        "seconds searched in all": summary["seconds"].sum(),
        "seconds for the whole command": seconds,
    }
    return pd.DataFrame([row])


def unreadable(output: Path) -> int:
    readers = {".json": Design.load, ".csv": pd.read_csv, ".checkpoint": read_any_checkpoint}
    count = 0
    for path in output.glob("[!.]*"):
        try:
            readers[path.suffix](path)
        except (InputError, KeyError, ValueError):
            count += 1
    return count


def read_any_checkpoint(path: Path) -> None:
    try:
        read_checkpoint(path, {})
    except InputError as error:
        if "another search" not in str(error):
            raise


def survivors(family: list[psutil.Process]) -> int:
    def alive(process: psutil.Process) -> bool:
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        return False

    deadline = time.monotonic() + GRACE_SECONDS
    while any(map(alive, family)) and time.monotonic() < deadline:
        time.sleep(0.02)
    return sum(map(alive, family))


def kill_once(job: Path, output: Path, number: int, rng: np.random.Generator) -> int:
    """Kill a run at a random moment, and count the processes that it leaves."""
    before = len(list(output.glob("*.json")))
    process = launch(job)
    # Most kills wait for work to be under way, or nearly all would land in the start-up.
    while number % 4 and len(list(output.glob("*.json"))) == before and process.poll() is None:
        time.sleep(0.005)
    time.sleep(rng.uniform(0, 0.3 if number % 4 else 2))
    if process.poll() is not None:
        raise RuntimeError("The batch ended before it could be killed. Give it more jobs.")
    family = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGTERM if number % 5 == 4 else signal.SIGKILL)
    process.wait()
    return survivors(family)


def kills(folder: Path) -> pd.DataFrame:
    job = job_file(folder, "killed", f"n = 30\ntime = 0.2\nseed = {list(range(KILLED_JOBS))}")
    output, rng = folder / "killed", np.random.default_rng(0)
    finished: dict[Path, bytes] = {}
    left = broken = 0
    for number in range(KILLS):
        left += kill_once(job, output, number, rng)
        broken += unreadable(output)
        finished = {path: path.read_bytes() for path in output.glob("*.json")} | finished
    last = run_batch(job)
    # A design records its own timings, so a job that ran twice would not give the same bytes.
    lost = sum(not path.exists() or path.read_bytes() != data for path, data in finished.items())
    row = {
        "kills": KILLS,
        "jobs finished between kills": len(finished),
        "of those, lost or run again": lost,
        "unreadable files": broken,
        "processes left": left,
        "jobs done after one more run": last.ran + last.skipped,
        "stray files then": len(list(output.iterdir())) - KILLED_JOBS - 1,
    }
    return pd.DataFrame([row])


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        shutil.copy(RESULTS.parent / "examples" / "wetland.csv", folder)
        write_result(
            "batch_reliability",
            "Batches: overhead and kills",
            f"## {JOBS} jobs of one second on two workers",
            "The example frame at two sample sizes and four measures, with the kernels already compiled.",
            throughput(folder),
            f"## {KILLS} kills at random moments",
            f"One batch of {KILLED_JOBS} short jobs is started and killed again and again. Every fifth "
            "kill is SIGTERM and the rest are SIGKILL, sent to the main process alone. Every fourth comes in "
            "the first two seconds, the others while jobs are being finished. After each, every output is "
            f"read, and workers get {GRACE_SECONDS} s to end.",
            kills(folder),
        )


if __name__ == "__main__":
    main()
