"""What the runs show, in plain sentences."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import inf

from epbench.analysis.caveats import disagreements
from epbench.analysis.comparison import CALLS, Comparison, floored
from epbench.analysis.intervals import FEWEST
from epbench.analysis.judgement import Judgement
from epbench.analysis.pairwise import Pairwise
from epbench.analysis.ranking import league_members, where_run
from epbench.model.costs import COSTS
from epbench.reporting.scope import tolerance
from epbench.reporting.tables import interval_text, ratio_text
from epbench.running.outcome import Status
from epbench.text import listing, number, plural, span

TOO_FEW = f"a verdict takes {FEWEST} families, or {FEWEST} instances of one family"


def findings(judged: Mapping[str, Judgement]) -> list[str]:
    """At most four: one on each league, and one on what the nearest solution costs."""
    said: list[str] = []
    silent = []
    for title, judgement in judged.items():
        if judgement.comparison.open_ended:
            continue
        found = [_leader(judgement, league) for league in judgement.leagues] + [_between(judgement)]
        said += filter(None, found)
        if not any(found) and judgement.pairs[""] and all(pair.units < FEWEST for pair in judgement.pairs[""]):
            silent.append(title.lower())
    if silent:
        said.append(f"The {listing(silent)} here are too few to show that a method is better: {TOO_FEW}.")
    return said if len(said) <= 4 else [*said[:3], said[-1]]


def sample_text(comparison: Comparison, pair: Pairwise) -> str:
    """What a claim about this pair speaks for."""
    if pair.unit == "families":
        return f"across {pair.units} families"
    cells = comparison.cells
    shared = {i for i in comparison.instances if cells[pair.first, i].applies and cells[pair.second, i].applies}
    return f"on {plural(pair.instances, 'instance')} of " + listing(
        [name for name, members in comparison.families.items() if shared.intersection(members)]
    )


def _leader(judgement: Judgement, league: str) -> str:
    first, *rivals = judgement.leagues[league]
    pairs = [pair for pair in judgement.against(first, rivals) if pair.units >= FEWEST]
    if pairs:
        where = sample_text(judgement.comparison, max(pairs, key=lambda pair: pair.units))
        claims = _claims([[pair] for pair in pairs], judgement)
    else:
        families = [name for name in judgement.pairs if name]
        each = list(zip(*(judgement.against(first, rivals, name) for name in families), strict=True))
        if not any(pair.units >= FEWEST for found in each for pair in found):
            return ""
        where = f"within {'each of ' * (len(families) > 1)}{listing(families)}"
        claims = _claims(each, judgement)
    contest = next(contest for contest in judgement.contests if contest.league == league)
    place = contest.places[0]
    ranks_first = "ranks first" if contest.cost == "solves" else f"ranks first in {COSTS[contest.cost].title}"
    among = f"Of the methods {league_members(league)}"
    error = f"an error of {tolerance(judgement.comparison)}"
    if not place.solved:
        return f"{among}, none that ran throughout reached {error}."
    if not claims:
        best = f"is the best on {place.wins} of {plural(place.instances, 'instance')}"
        return f"{among}, {first} {ranks_first} at {error} and {best}, but {where} its lead is not clear."
    return f"{among}, {first} {ranks_first} at {error}; {where}, {'; '.join(claims)}."


def _claims(rivals: Sequence[Sequence[Pairwise]], judgement: Judgement) -> list[str]:
    """What holds in every one of a rival's pairs."""
    less = [pairs for pairs in rivals if all(pair.saver == pair.first for pair in pairs)]
    plain = [pairs[0] for pairs in less if not any(pair.price for pair in pairs)]
    traded = [next(pair for pair in pairs if pair.price) for pairs in less if any(pair.price for pair in pairs)]
    more = [pairs[0] for pairs in rivals if pairs not in less and all(p.sturdier == p.first for p in pairs)]
    claims = defaultdict(list)
    for pair in plain:
        claims[f"it needs clearly fewer {unit_text(judgement.comparison, pair)} than"].append(pair)
    claims["it solves clearly more than"] = more
    said = [f"{claim} {listing([pair.second for pair in of], 2)}" for claim, of in claims.items() if of]
    if traded:
        dearest = max(traded, key=lambda pair: pair.price[1] if pair.price else 0)
        names, unit = listing([pair.second for pair in traded], 2), unit_text(judgement.comparison, dearest)
        said.append(f"it saves {unit} over {names}, but spends {'up to ' * (len(traded) > 1)}{dearest.price_text}")
    return said


def unit_text(comparison: Comparison, pair: Pairwise) -> str:
    whole = all(cell.unit(pair.cost) == CALLS for cell in comparison.cells.values())
    return "operator calls" if whole else COSTS[pair.cost].title


def _between(judgement: Judgement) -> str:
    """What it costs to reach the nearest solution, beside the leader of those that reach any."""
    if not {"nearest", "any"} <= judgement.leagues.keys():
        return ""
    plain = judgement.leagues["any"][:1]
    pairs = [pair for method in judgement.leagues["nearest"] for pair in judgement.against(method, plain)]
    pairs = [pair for pair in pairs if pair.units >= FEWEST and pair.estimate is not None]
    if not pairs:
        return ""
    pair = next((pair for pair in pairs if pair.saver), pairs[0])
    alike = [p for p in pairs if (p.saver, p.cost, p.units, p.price) == (plain[0], pair.cost, pair.units, None)]
    unit = unit_text(judgement.comparison, pair)
    start = f"To reach an error of {tolerance(judgement.comparison)} {sample_text(judgement.comparison, pair)}"
    if len(alike) > 1:
        factors = span([number(value) for value in sorted(p.at_least for p in alike)])
        more = " or more" * any(p.at_least < p.at_most for p in alike)
        names = listing([p.first for p in alike], 3)
        return f"{start}, {names} need clearly more {unit} than {plain[0]}: {factors}{more} times as many."
    end = "" if pair.saver else ", which is no clear difference"
    if pair.saver and pair.price:
        end = f", but {pair.saver} spends {pair.price_text}"
    ratio = f"{ratio_text(pair)} times the {unit} of {pair.second} (interval {interval_text(pair)})"
    return f"{start}, {pair.first} needs {ratio}{end}."


def remarks(judgement: Judgement) -> list[str]:
    """Facts that a median hides."""
    comparison, cost, said = judgement.comparison, judgement.cost, []
    rows = {method: comparison.row(method) for methods in judgement.leagues.values() for method in methods}
    tried = [instance for instance, tol in where_run(comparison).tolerances.items() if tol]
    if hard := [i for i in tried if not any(cell.solved for cell in comparison.column(i).values())]:
        said.append(f"No method solved {listing(hard)}.")
    for status in (Status.DIVERGED, Status.FAILED):
        counts = {method: sum(cell.status == status for cell in row) for method, row in rows.items()}
        if names := [f"{m} on {counts[m]}" for m in sorted(counts, key=lambda m: -counts[m]) if counts[m]]:
            said.append(f"Of {plural(len(comparison.instances), 'instance')}, these {status}: {listing(names)}.")
    said += idle(judgement)
    said += disagreements(comparison.runs(), max(comparison.tolerances.values(), default=None))
    return said + _sensitivity(comparison, cost)


def idle(judgement: Judgement) -> list[str]:
    cost, counted = judgement.cost, (one for one in judgement.contests if one.cost == judgement.cost)
    rows = {place.method: judgement.comparison.row(place.method) for one in counted for place in one.places}
    names = [method for method, row in rows.items() if {c.cost(c.unit(cost)) for c in row if c.solved} == {0}]
    return [f"{listing(names)} used no {COSTS[cost].title}, so ranks in that cost miss the work done."] * bool(names)


def _sensitivity(comparison: Comparison, cost: str) -> list[str]:
    worst, where = 1.0, ""
    for (method, instance), cell in comparison.cells.items():
        values = [floored(value, cost) for value in cell.costs(cost) if value < inf]
        if values and max(values) / min(values) > worst:
            worst, where = max(values) / min(values), f"{method} on {instance}"
    if worst < 1.05:
        return []
    return [f"Solved repeats differed in {COSTS[cost].title} by up to a factor of {number(worst)} ({where})."]
