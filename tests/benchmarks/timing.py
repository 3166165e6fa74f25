"""Timing for the benchmarks: contenders take turns, and each keeps its best time."""

import platform
import time
from pathlib import Path


def best_times(*contenders, repeats=9):
    for run in contenders:
        run()  # compiles
    best = [float("inf")] * len(contenders)
    for _ in range(repeats):
        for i, run in enumerate(contenders):
            began = time.perf_counter()
            run()
            best[i] = min(best[i], time.perf_counter() - began)
    return best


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
