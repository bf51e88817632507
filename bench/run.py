"""One run of the benchmarks, from the cases to the report."""

from __future__ import annotations

import contextlib
import importlib
import json
import re
from argparse import Namespace
from dataclasses import asdict

from bench import extras, goals, machine, plots, ratios, report, survey
from bench.cases import Case, all_cases
from bench.contenders import entrants
from bench.entrant import Result
from bench.measure import measure
from bench.problem import Problem


def _show(result: Result) -> None:
    outcome = report.duration(result.seconds) if result.seconds else result.note
    print(f" {result.contender}({result.threads}) {outcome};", end="", flush=True)


def _run_case(case: Case, options: Namespace) -> report.Data:
    problem = Problem(case)
    contenders = [name for name in entrants(case) if re.fullmatch(options.contenders, name)]
    if case.family != "memory" or case.name == "dress":
        _ = problem.blocks  # Listed once, for all the processes.
    threads = [1] if case.family == "scaling" else options.threads
    results = measure(problem, contenders, threads, options.patience, options.seconds, _show)
    return {
        "name": case.name,
        "family": case.family,
        "subscripts": case.subscripts,
        "flops": problem.flops,
        "traffic": problem.traffic,
        "results": [asdict(result) for result in results],
    }


def run(options: Namespace) -> int:
    for module in ("scipy.linalg", "tenpy", "symmray"):  # Slow to import in each process.
        with contextlib.suppress(ModuleNotFoundError):
            importlib.import_module(module)
    data: report.Data = {"machine": machine.describe(), "cases": []}
    data |= {"algebra": [], "planning": [], "ratios": []}
    print("; ".join(f"{what}: {which}" for what, which in data["machine"].items()))
    options.output.mkdir(parents=True, exist_ok=True)
    saved = options.output / "results.json"

    cases = [case for case in all_cases(options.full) if re.fullmatch(options.cases, case.name)]
    roofs = {count: machine.roofs(count) for count in options.threads}
    for number, case in enumerate(cases, start=1):
        print(f"[{number}/{len(cases)}] {case.name}:", end="", flush=True)
        record = _run_case(case, options) | {"roofs": {}}
        for count, before in roofs.items():
            # A roof from a slow spell of the machine would flatter the best time.
            after = roofs[count] = machine.roofs(count)
            record["roofs"][str(count)] = {key: max(before[key], after[key]) for key in after}
        data["cases"].append(record)
        saved.write_text(json.dumps(data, indent=1))
        print()
    if re.fullmatch(options.cases, "algebra"):
        print("Sums and transposes", flush=True)
        data["algebra"] = list(extras.algebra(options.threads))
    if re.fullmatch(options.cases, "planning"):
        data["planning"] = list(extras.planning())
    if re.fullmatch(options.cases, "pyscf"):
        data["pyscf"] = list(extras.beside_pyscf(options.threads))
    if re.fullmatch(options.cases, "ratios"):
        print("Decompositions, new results, three multiplications", flush=True)
        data["ratios"] += ratios.all_ratios(options.threads)
    if re.fullmatch(options.cases, "survey"):
        print("Random contractions", flush=True)
        data["ratios"] += survey.survey(options.threads, options.seed)
    saved.write_text(json.dumps(data, indent=1))

    text = "\n".join([*report.tables(data), *goals.verdicts(data)])
    (options.output / "results.md").write_text(text + "\n")
    plots.draw(data, options.output)
    print(f"{text}\n\nJSON, tables and plots are in {options.output}")
    ours = ("out", "call", "uncached", "blas", "numpy")
    results = [r for case in data["cases"] for r in case["results"] if r["contender"] in ours]
    return int(any(result["note"].startswith(("wrong", "failed", "a block")) for result in results))
