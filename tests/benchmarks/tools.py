"""What the benchmarks share."""

import importlib.machinery
import importlib.util
import platform
import time
import tracemalloc
from pathlib import Path


def best_times(*contenders, repeats=15):
    """The contenders take turns, and each keeps its best time."""
    for run in contenders:
        run()  # compiles
    best = [float("inf")] * len(contenders)
    for _ in range(repeats):
        for i, run in enumerate(contenders):
            began = time.perf_counter()
            run()
            best[i] = min(best[i], time.perf_counter() - began)
    return best


def peak_memory(run):
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def print_row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def print_header(*titles):
    print()
    print_row(*titles)
    print("|" + "---|" * len(titles))


def processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def pykep_core():
    """pykep 3.0.1 lacks a data file that its package imports; the compiled module loads alone."""
    folders = importlib.util.find_spec("pykep").submodule_search_locations
    spec = importlib.machinery.PathFinder.find_spec("core", folders)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
