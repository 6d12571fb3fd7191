"""`atfm compare`."""

import json as json_text
from itertools import product
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

import atfm_sim
from atfm_sim.cli import flags
from atfm_sim.cli.flying import check_out, stop_without_plan
from atfm_sim.cli.summaries import print_figures, print_findings
from atfm_sim.cli.terminal import cell_text, print_json, say
from atfm_sim.errors import InputError, nearest
from atfm_sim.folders import fresh_folder, whole_folder


def _list(what: str) -> Any:
    return typer.Option(help=f"{what}, separated by commas.", rich_help_panel="What to compare")


def compare(
    scenario: flags.Source,
    policies: Annotated[str | None, _list("Policies to run (or all)")] = None,
    formulations: Annotated[str | None, _list("Formulations")] = None,
    countings: Annotated[str | None, _list("Ways of counting (snapshot,safe)")] = None,
    replan_every: flags.ReplanEvery = None,
    lookahead: flags.Lookahead = None,
    freeze: flags.Freeze = None,
    buffer: flags.Buffer = "auto",
    control: Annotated[
        flags.ControlName | None,
        typer.Option(
            help="What holds an aircraft back.", show_default="runways for policies, else none"
        ),
    ] = None,
    seed: flags.Seed = 0,
    formulation: flags.Formulation = "enhanced",
    method: flags.Method = "auto",
    counting: flags.Counting = "snapshot",
    gap: flags.Gap = None,
    time_limit: flags.TimeLimit = None,
    slots: flags.Slots = None,
    out: flags.Out = None,
    overwrite: flags.Overwrite = False,
    report: flags.Report = True,
    json: flags.Json = False,
) -> None:
    """Set formulations, countings or policies side by side.

    With no list given: classic, enhanced, and enhanced with safe counting.
    """
    check_out(out, overwrite)
    if buffer != "auto" and not policies:
        raise InputError("--buffer is for policies. Add --policies, or leave it out.")
    cases = _cases(policies, formulations, countings, counting)
    loaded = atfm_sim.load(scenario)
    shared: dict[str, Any] = {"formulation": formulation, "counting": counting, "method": method}
    shared |= {"gap": gap, "time_limit": time_limit, "progress": True}
    results, without_plan = {}, {}
    for name, case in cases.items():
        if policies:
            results[name] = atfm_sim.run(
                loaded,
                **shared | case,
                replan_every=replan_every,
                lookahead=lookahead,
                freeze=freeze,
                buffer=flags.share(buffer),
                control=control or "runways",
                seed=seed,
                slots=slots,
            )
        else:
            plan = atfm_sim.solve(loaded, **shared | case, slots=bool(slots))
            if "plan" in plan.tables:
                results[name] = _flown(plan, control or "none", seed)
            else:
                without_plan[name] = plan
    if not results:
        stop_without_plan(plan, json)
    summary = _summary(loaded.name, {name: result.summary for name, result in results.items()})
    for name, plan in without_plan.items():
        summary.setdefault("without_plan", {})[name] = plan.summary
        say(f"{name} has no plan. {' '.join(plan.summary['reasons'])}", style="yellow")
    folder = out or fresh_folder(f"{loaded.name}-compare")
    _save(results, summary, folder, overwrite, report)
    if json:
        print_json(summary)
    else:
        _print(results, summary)
    say(f"Saved in {folder}" + (f". Open {folder / 'report.html'}" if report else ""))


def _flown(plan: "atfm_sim.Result", control: flags.ControlName, seed: int) -> "atfm_sim.Result":
    """The replay of a solve's plan, with what the solve proved and its prices."""
    day = atfm_sim.replay(plan.scenario, plan, control=control, seed=seed)
    proof = {key: plan.summary[key] for key in ("status", "bound", "gap", "timed_out")}
    seconds = round(day.summary["seconds"] + plan.summary["seconds"], 3)
    tables = {**day.tables, "prices": plan.tables["prices"]}
    return atfm_sim.Result(plan.scenario, day.summary | proof | {"seconds": seconds}, tables)


def _cases(
    policies: str | None, formulations: str | None, countings: str | None, counting: str
) -> dict[str, dict[str, Any]]:
    """Each column's name, and the options that set it apart."""
    if not (policies or formulations or countings):
        cases = {name: {"formulation": name} for name in ("classic", "enhanced")}
        safe = {"enhanced-safe": {"formulation": "enhanced", "counting": "safe"}}
        return cases | (safe if counting != "safe" else {})
    lists = {
        key: _words(key, text, get_args(names))
        for key, text, names in (
            ("policy", policies, flags.PolicyName),
            ("formulation", formulations, flags.FormulationName),
            ("counting", countings, flags.CountingName),
        )
        if text
    }
    return {"-".join(c): dict(zip(lists, c, strict=True)) for c in product(*lists.values())}


def _words(key: str, text: str, known: tuple[str, ...]) -> list[str]:
    words = list(known) if text == "all" else text.lower().replace(",", " ").split()
    for word in words or [text]:
        if word not in known:
            raise InputError(f"{word!r} is no {key}: use {', '.join(known)}.{nearest(word, known)}")
    return words


def _summary(scenario: str, runs: dict[str, dict[str, Any]]) -> dict[str, Any]:
    summary = {"format": 1, "command": "compare", "scenario": scenario, "runs": runs}
    for key, dearer, cheaper in (
        ("cost_of_not_knowing", "rolling", "oracle"),
        ("cost_of_safe_counting", "enhanced-safe", "enhanced"),
        ("cost_of_safe_counting", "safe", "snapshot"),
    ):
        if dearer in runs and cheaper in runs:
            summary[key] = round(runs[dearer]["cost"] - runs[cheaper]["cost"], 6)
    return summary


def _save(
    results: dict[str, "atfm_sim.Result"],
    summary: dict[str, Any],
    folder: Path,
    overwrite: bool,
    report: bool,
) -> None:
    with whole_folder(folder, overwrite, "summary.json") as draft:
        (draft / "summary.json").write_text(json_text.dumps(summary, indent=2) + "\n", "utf-8")
        for name, result in results.items():
            result.save(draft / name, report=False)
        if report:
            from atfm_sim.report.page import write_page

            write_page(results, draft / "report.html")


def _print(results: dict[str, "atfm_sim.Result"], summary: dict[str, Any]) -> None:
    print_figures(summary["runs"])
    for key, label in (
        ("cost_of_not_knowing", "The cost of not knowing (rolling less oracle)"),
        ("cost_of_safe_counting", "The cost of safe counting"),
    ):
        if key in summary:
            print(f"{label}: {cell_text(summary[key])}")
    for name, result in results.items():
        if result.summary["uncounted_flights"]:
            print(f"Under {name}:")
            print_findings(result)
