"""Small made-up models with all that an ordinary one has: patterns, a pump, a tank, a valve, controls and a rule."""

import numpy as np

SIDE = 4


def random_model(seed):
    """The text of an INP file."""
    rng = np.random.default_rng(seed)
    names = {(x, y): f"J{x}{y}" for x in range(SIDE) for y in range(SIDE)}
    junctions = [
        f"{name} {rng.uniform(0, 12):.1f} {rng.uniform(0.5, 2.5):.2f} {rng.choice(['homes', 'homes', 'night'])}"
        for name in names.values()
    ]
    pairs = [((x, y), (x + 1, y)) for x in range(SIDE - 1) for y in range(SIDE)]
    pairs += [((x, y), (x, y + 1)) for x in range(SIDE) for y in range(SIDE - 1) if x == 0 or rng.random() < 0.6]
    pipes = [
        f"P{number} {names[a]} {names[b]} {rng.uniform(150, 500):.0f} {rng.choice([150, 200, 200])} "
        f"{rng.uniform(100, 140):.0f}"
        for number, (a, b) in enumerate(pairs)
    ]
    tank_at, zone_at = rng.choice(list(names.values())[SIDE:], 2, replace=False)
    switch = [
        "[CONTROLS]\nLINK lift CLOSED IF NODE tower ABOVE 5.5\nLINK lift OPEN IF NODE tower BELOW 2.5",
        "[CONTROLS]\nLINK lift CLOSED AT CLOCKTIME 1 PM\nLINK lift OPEN AT CLOCKTIME 5 PM",
        "[RULES]\nRULE stop\nIF TANK tower LEVEL ABOVE 5\nTHEN PUMP lift STATUS IS CLOSED\n"
        "RULE start\nIF TANK tower LEVEL BELOW 3\nTHEN PUMP lift STATUS IS OPEN",
    ][seed % 3]
    homes, night = (" ".join(f"{value:.2f}" for value in rng.uniform(0.3, 1.7, count)) for count in (6, 12))
    lines = "\n".join
    return f"""[JUNCTIONS]
{lines(junctions)}
works 5 0
upper 0 0
lower 0 0
meadow -15 2 homes
[RESERVOIRS]
river 10
[TANKS]
tower 50 4 0.5 6 {rng.uniform(12, 20):.0f} 0
[PIPES]
{lines(pipes)}
rising works J00 400 250 130
riser {tank_at} tower 200 200 130
approach {zone_at} upper 200 150 130
spur lower meadow 300 150 130
[PUMPS]
lift river works HEAD duty
[VALVES]
reducer upper lower 150 PRV 30 0
[PATTERNS]
homes {homes}
night {night}
[CURVES]
duty {rng.uniform(40, 55):.0f} 50
{switch}
[RULES]
RULE quiet
IF SYSTEM CLOCKTIME >= 10 PM
THEN VALVE reducer SETTING IS 24
ELSE VALVE reducer SETTING IS 30
[TIMES]
DURATION {rng.choice([24, 48])}:00
PATTERN TIMESTEP 4:00
[OPTIONS]
UNITS LPS
[COORDINATES]
{lines(f"{name} {300 * x} {300 * y}" for (x, y), name in names.items())}
river -500 0
works -400 0
tower 1200 1200
upper 1200 300
lower 1250 300
meadow 1500 300
[END]
"""
