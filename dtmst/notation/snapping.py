"""Onsets on a known grid. Costs are in nats, and were set by hand on PJS and on `pop`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dtmst.music.band import Groove
from dtmst.music.metre import Metre, swung
from dtmst.music.score import Score
from dtmst.notes import Floats, Indices, Note, median

ONSET_SPREAD_S, TAIL_WEIGHT = 0.028, 5.0  # Student's scale and degrees of freedom
POINT_COSTS = (0.0, 0.15, 1.9, 5.0)  # on a beat, and on each of its three divisions
TRIPLET_COST, NEXT_TRIPLET_COST = 4.0, 0.3
SWING_COST, SWING_COST_PER_NOTE = 4.0, 0.25
# A song's own use of each division counts beside these costs, which weigh as so many notes.
USUAL_NOTES, SIMPLICITY = 24, 1.35  # in doubt, the longer value is better
SPREAD_ERRORS, SPREADS_S = 2.5, (0.014, 0.04)  # a singer's spread in median errors, and its limits
SPOKEN_SPREAD = 2.5  # times the usual, for an onset that only the words have given
CHOICES = 7  # points on either side of an onset
# A singer may keep ahead of the beat or behind it, and a sound card adds a delay of its own.
LAGS_S, LAG_SPREAD_S = np.linspace(-0.06, 0.12, 19), 0.03
PHASES, STRAY_SHARE = 96, 0.1
BUSY = 0.05  # the share of their costs that sixteenths keep in a song that is full of them
# A click's rival chooses a tempo and a phase anew for every so many notes, and pays for each.
RIVAL_SPEEDS, RIVAL_NOTES, RIVAL_COST, DOUBT = np.linspace(0.88, 1.12, 33), 16, 4.5, 1.0


def _misfit(errors_s: Floats, spread_s: float = ONSET_SPREAD_S) -> Floats:
    return np.asarray((TAIL_WEIGHT + 1) / 2 * np.log1p((errors_s / spread_s) ** 2 / TAIL_WEIGHT))


def _can_swing(metre: Metre) -> bool:
    return metre.unit == 4 and not metre.is_compound


def _point_costs(metre: Metre, *, swings: bool) -> Floats:
    """For each tick of a beat. Only a rare note divides a swung eighth."""
    costs = np.full(metre.beat, np.inf)
    costs[:: metre.triplet] = TRIPLET_COST
    for size, cost in reversed([*zip((metre.beat, *metre.divisions), POINT_COSTS, strict=True)]):
        costs[::size] = cost + 2 * (swings and size < metre.divisions[0])
    return costs


def _choices(onsets: Floats, grid: Score, *, swings: bool) -> tuple[Indices, Floats, float]:
    """Each onset's possible ticks and its errors there, and the least that all can cost."""
    metre, finest = grid.metre, grid.metre.divisions[-1]
    point_costs = _point_costs(metre, swings=swings)
    heard, numbers = grid.tempo_map.ticks_at(onsets).clip(0), np.arange(len(onsets))
    # Notes that crowd closer than the finest points still need a way through.
    crowded = finest * (np.maximum.accumulate(np.rint(heard / finest) - numbers) + numbers)
    ticks = np.arange(int(crowded.max()) + 3 * metre.beat)
    points = ticks[np.isfinite(point_costs[ticks % metre.beat])]
    around = points.searchsorted(heard)[:, None] + np.arange(-CHOICES, CHOICES)
    choices = np.c_[points[around.clip(0, len(points) - 1)], crowded.astype(np.intp)]
    errors_s = onsets[:, None] - grid.tempo_map.seconds_at(
        swung(choices, metre) if swings else choices
    )
    own_costs = point_costs[choices % metre.beat]
    totals = [(_misfit(errors_s - lag) + own_costs).min(axis=1).sum() for lag in LAGS_S]
    totals = totals + _misfit(LAGS_S, LAG_SPREAD_S)
    return choices, errors_s - LAGS_S[np.argmin(totals)], min(totals)


def likeliest_ticks(onsets: Floats, grid: Score) -> Indices:
    """For each onset on its own, with straight eighths."""
    choices, errors_s, _ = _choices(onsets, grid, swings=False)
    costs = _misfit(errors_s) + _point_costs(grid.metre, swings=False)[choices % grid.metre.beat]
    return np.asarray(choices[np.arange(len(choices)), costs.argmin(axis=1)])


def _best_feel(onsets: Floats, grid: Score, groove: Groove) -> tuple[Indices, Floats, bool]:
    """The choices and their errors, with straight eighths or with swung ones.

    Eighths that differ from the band's must be plain to hear, and more so if it swings.
    """
    straight, straight_errors_s, cost = _choices(onsets, grid, swings=False)
    if _can_swing(grid.metre):
        choices, errors_s, swung_cost = _choices(onsets, grid, swings=True)
        doubt = SWING_COST + SWING_COST_PER_NOTE * len(onsets)
        if swung_cost + (doubt if groove == "straight" else -2 * doubt) < cost:
            return choices, errors_s, True
    return straight, straight_errors_s, False


def _songs_own_costs(usual: Floats, places: Indices, misfits: Floats) -> Floats:
    """For each tick of a beat, by expectation and maximisation over the onsets' choices.

    In a song of eighths, a note that strays towards a sixteenth is then still an eighth. The
    finest points stay rare, or they would take in every note that is a little late.
    """
    shares = usual_shares = np.exp(-usual) / np.exp(-usual).sum()
    kinds = np.unique(usual, return_inverse=True)[1]
    fits = np.exp(-misfits)
    for _ in range(4):
        chances = fits * shares[places]
        chances /= chances.sum(axis=1, keepdims=True)
        counts = np.bincount(kinds[places].ravel(), chances.ravel(), kinds.max() + 1)
        shares = USUAL_NOTES * usual_shares + (counts / np.bincount(kinds))[kinds]
        shares = np.where(usual < POINT_COSTS[-1], shares, shares.max() * np.exp(-usual))
    with np.errstate(divide="ignore"):
        costs = np.log(shares.max() / shares)
    return np.asarray(np.where(usual == TRIPLET_COST, costs, SIMPLICITY * costs))


def _singers_spread(errors_s: Floats, point_costs: Floats) -> float:
    """An exact singer's rare sixteenth is meant, and a loose singer's is not."""
    likeliest = (_misfit(errors_s) + point_costs).argmin(axis=1)
    usual_s = median(np.abs(errors_s[np.arange(len(likeliest)), likeliest]))
    return float(np.clip(SPREAD_ERRORS * usual_s, *SPREADS_S))


def _log_odds(grid: Score) -> Floats:
    """Of an onset at each of `PHASES` in the beat, against one that may fall anywhere.

    There is a row for each manner: plain, with many short notes, and swung.
    """
    metre, rows = grid.metre, []
    for swings, boldness in ((False, 1), (False, BUSY), (True, 1)):
        points = (swung(range(metre.beat), metre) if swings else np.arange(metre.beat)) / metre.beat
        errors_s = (
            (np.arange(PHASES)[:, None] / PHASES - points + 0.5) % 1 - 0.5
        ) * grid.tempo_map.seconds[1]
        costs = _point_costs(metre, swings=swings)
        costs[:: metre.divisions[1]] *= boldness
        density = np.exp(-_misfit(errors_s) - costs).sum(axis=1)
        rows.append((1 - STRAY_SHARE) * density / density.mean() + STRAY_SHARE)
    return np.log(rows)


def keeps_time(onsets: Floats, grid: Score) -> bool:
    """Whether a click's grid explains the onsets as well as chance, or as one that follows them."""
    tables, steps = _log_odds(grid), PHASES / grid.tempo_map.seconds[1]

    def fits(places: Floats) -> Floats:
        return np.asarray(tables[:, np.rint(places).astype(np.intp) % PHASES].sum(axis=-1))

    own = (fits(steps * (onsets - LAGS_S[:, None])) - _misfit(LAGS_S, LAG_SPREAD_S)).max()
    phases, rivals = np.arange(0, PHASES, 2)[:, None, None], 0.0
    for part in np.array_split(onsets, -(-len(onsets) // RIVAL_NOTES)):
        best = fits(steps * RIVAL_SPEEDS[:, None] * (part - part.mean()) + phases).max()
        rivals += max(best - RIVAL_COST, 0)
    return bool(own >= rivals - DOUBT)


def snap_to_grid(
    notes: Sequence[Note], grid: Score, groove: Groove = "straight"
) -> tuple[Score, list[int]]:
    """The grid with its swing, and a tick of its own for each of these notes, in order.

    No note pushes the later ones along.
    """
    metre, onsets = grid.metre, np.array([note.onset for note in notes])
    if not notes:
        return replace(grid, swings=groove != "straight" and _can_swing(metre)), []
    choices, errors_s, swings = _best_feel(onsets, grid, groove)
    errors_s[[note.is_spoken for note in notes]] /= SPOKEN_SPREAD
    places = choices % metre.beat
    usual_costs = _point_costs(metre, swings=swings)
    misfits = _misfit(errors_s, _singers_spread(errors_s, usual_costs[places]))
    point_costs = _songs_own_costs(usual_costs, places, misfits)
    costs = misfits + point_costs[places]
    in_three = choices % metre.divisions[-1] != 0
    in_two = ~in_three & (places != 0)
    scores, origins = costs[0], []
    for n in range(1, len(onsets)):
        same_beat = choices[n - 1] // metre.beat == choices[n, :, None] // metre.beat
        # A beat is divided in two or in three, never both.
        mixed = (in_three[n - 1] & in_two[n, :, None]) | (in_two[n - 1] & in_three[n, :, None])
        goes_on = in_three[n - 1] & in_three[n, :, None]
        paths = scores - max(point_costs[metre.triplet] - NEXT_TRIPLET_COST, 0) * goes_on
        paths[(choices[n - 1] >= choices[n, :, None]) | (same_beat & mixed)] = np.inf
        origins.append(paths.argmin(axis=1))
        scores = paths.min(axis=1) + costs[n]
    path = [scores.argmin()]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    starts = [int(row[n]) for row, n in zip(choices, reversed(path), strict=True)]
    return replace(grid, swings=swings), starts
