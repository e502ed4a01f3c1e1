"""Series in which nothing happens, for the benchmarks and the tests.

Each null is a function of a random generator and a length. Sizes and densities are drawn too, so a
row of a table stands for a family of series.
"""

from functools import partial

import numpy as np
from scipy import ndimage, signal

from skgraphcp import GraphSeries
from skgraphcp.datasets import make_block_changes


def memory(rng, shape, rho):
    """Stationary AR(1) columns of variance 1."""
    shocks = rng.standard_normal(shape)
    shocks[1:] *= np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], shocks, axis=0)


def switches(rng, shape, stay, share):
    """Columns that are on for a `share` of the time, and are redrawn unless they `stay`."""
    on, keep = rng.random(shape) < share, rng.random(shape) < stay
    for t in range(1, len(on)):
        on[t] = np.where(keep[t], on[t - 1], on[t])
    return on


def communities(rng, degree=None):
    """The rate of each pair of 30 to 80 vertices in one to four groups."""
    n = rng.integers(30, 81)
    groups = rng.integers(rng.integers(1, 5), size=n)
    rates = np.where(groups[:, None] == groups, 4.0, 1.0)
    return rates / rates.mean() * (degree or rng.uniform(3, 12)) / n


def sample(rng, rates, length, volume=1.0, activity=None, weights=None):
    """Graphs whose pairs meet a Poisson number of times. Half the series keep only who met."""
    rates = rates * np.broadcast_to(volume, length)[:, None, None]
    if activity is not None:
        rates = rates * activity[:, :, None] * activity[:, None]
    counts = rng.poisson(np.triu(rates, 1)).astype(float)
    if weights is not None:
        counts[counts > 0] = weights(np.count_nonzero(counts))
    elif rng.random() < 0.5:
        counts = counts.clip(max=1)
    return GraphSeries(counts + counts.swapaxes(1, 2))


def independent(rng, length, degree=None):
    return sample(rng, communities(rng, degree), length)


def blocks(rng, length, **settings):
    shape = {"n_vertices": int(rng.integers(30, 81)), "p": rng.uniform(0.05, 0.2), "kind": "merge"}
    return make_block_changes(length, changes=(), random_state=rng, **shape, **settings)[0]


def volume_with_memory(rng, length):
    level = rng.uniform(0.1, 0.5) * memory(rng, length, rng.choice([0.5, 0.8, 0.9]))
    return sample(rng, communities(rng), length, np.exp(level))


def activity_with_memory(rng, length):
    rates = communities(rng)
    level = rng.uniform(0.3, 0.7) * memory(rng, (length, len(rates)), rng.choice([0.5, 0.8, 0.9]))
    return sample(rng, rates, length, activity=np.exp(level))


def on_and_off(rng, length):
    rates = communities(rng)
    on = switches(rng, (length, len(rates)), rng.choice([0.5, 0.8, 0.9]), rng.uniform(0.5, 0.8))
    return sample(rng, rates, length, 2.0, on)


def skewed_weights(rng, length):
    laws = (partial(rng.lognormal, 0, 1.5), lambda size: 1 + rng.pareto(1.2, size))
    return sample(rng, communities(rng), length, weights=laws[rng.integers(2)])


def very_sparse(rng, length):
    return independent(rng, length, rng.uniform(0.03, 0.4))


def idle_cycle(rng, length, period=None):
    """A week with a quiet weekend or, if three fit, days with nothing or little at night."""
    idle = rng.choice([0, 0.02, 0.2])
    cycle = [1, 1, 1, 1, 0.8, idle, idle]
    if period == 24 or (period is None and length >= 72 and rng.random() < 0.5):
        cycle = [idle] * 8 + [0.4, 0.8, 1, 1, 0.6, 0.8, 1, 1, 0.7, 0.3] + [idle] * 6
    volume = np.resize(np.roll(cycle, rng.integers(len(cycle))), length)
    return sample(rng, communities(rng), length, volume)


def steady_growth(rng, length):
    path = (np.linspace, np.geomspace)[rng.integers(2)]
    return sample(rng, communities(rng), length, path(0.4, rng.uniform(0.8, 2.5), length))


def new_vertices(rng, length):
    rates = communities(rng)
    arrivals = rng.uniform(-0.6, 1, len(rates)) * length
    return sample(rng, rates, length, activity=np.arange(length)[:, None] >= arrivals)


def drifting_positions(rng, length):
    """Vertices wander in the plane, and link to those nearby."""
    n = rng.integers(30, 81)
    steps = rng.standard_normal((length, n, 2)) * rng.uniform(0.3, 1) / np.sqrt(length)
    places = rng.standard_normal((n, 2)) + steps.cumsum(axis=0)
    nearness = np.exp(-((places[:, :, None] - places[:, None]) ** 2).sum(axis=3))
    return sample(rng, nearness, length)


def drifting_volume(rng, length):
    steps = rng.standard_normal(length) * rng.uniform(0.3, 1) / np.sqrt(length)
    return sample(rng, communities(rng), length, np.exp(steps.cumsum()))


def noise(rng, length, rho=0.0):
    """One to twenty signals of variance 1 with a common factor."""
    own = memory(rng, (length, rng.choice([1, 3, 8, 20])), rho)
    share = rng.choice([0, 0.3, 0.7])
    return np.sqrt(1 - share) * own + np.sqrt(share) * memory(rng, (length, 1), rho)


def autoregression(rng, length):
    return noise(rng, length, rng.choice([0.5, 0.8, 0.95]))


def heavy_tails(rng, length):
    """Student's t with 3 degrees of freedom, for each value or for whole rows."""
    values = noise(rng, length)
    return values / np.sqrt(rng.chisquare(3, (length, rng.choice([1, values.shape[1]]))) / 3)


def clustered_volatility(rng, length):
    """GARCH(1, 1) with the coefficients that are usual for daily returns."""
    values = noise(rng, length + 100)
    variance = np.ones(values.shape[1])
    for row in values:
        row *= np.sqrt(variance)
        variance = 0.05 + 0.1 * row**2 + 0.85 * variance
    return values[100:]


def random_walks(rng, length):
    return noise(rng, length).cumsum(axis=0)


def prices(rng, length):
    returns = (heavy_tails, clustered_volatility)[rng.integers(2)](rng, length)
    return 50 * np.exp(0.015 * returns.cumsum(axis=0))


def seasonal_signals(rng, length, period=None):
    values = noise(rng, length, 0.3)
    period = period or (7 if length < 100 else rng.choice([7, 12, 24]))
    angles = 2 * np.pi * (np.arange(length)[:, None] / period + rng.random(values.shape[1]))
    return values + rng.uniform(1, 4) * np.sin(angles)


GRAPHS = {
    "independent": independent,
    "persistent edges, 0.8": partial(blocks, persistence=0.8),
    "persistent edges, 0.9": partial(blocks, persistence=0.9),
    "volume with memory": volume_with_memory,
    "activity with memory": activity_with_memory,
    "vertices on and off": on_and_off,
    "skewed weights": skewed_weights,
    "very sparse": very_sparse,
    "hubs": partial(blocks, degree_exponent=2.2),
    "cycle with idle phases": idle_cycle,
    "steady growth": steady_growth,
    "new vertices": new_vertices,
    "drifting positions": drifting_positions,
    "drifting volume": drifting_volume,
}
SIGNALS = {
    "independent signals": noise,
    "autoregression": autoregression,
    "heavy tails": heavy_tails,
    "clustered volatility": clustered_volatility,
    "random walks": random_walks,
    "prices": prices,
    "seasonal signals": seasonal_signals,
}


def overdispersed_days(rng, length):
    """Busy and quiet days with a skewed law, and no memory."""
    return sample(rng, communities(rng), length, rng.gamma(8, 1 / 8, length))


def growing_week(rng, length):
    week = np.resize([1, 1.1, 1.1, 1, 0.8, 0.3, 0.2], length)
    level = np.geomspace(0.7, 1.6, length) * np.exp(0.1 * memory(rng, length, 0.6))
    return sample(rng, communities(rng), length, week * level)


def directed_with_gaps(rng, length):
    graphs = blocks(rng, length, directed=True, persistence=0.6, degree_exponent=3).to_numpy()
    graphs[rng.random(length) < 0.15] = np.nan
    return GraphSeries(graphs)


def finite_lives(rng, length):
    """Vertices both join and leave, each living for about half of the series."""
    rates = communities(rng)
    births = rng.uniform(-0.5, 1, len(rates)) * length
    ages = np.arange(length)[:, None] - births
    alive = (ages >= 0) & (ages < rng.uniform(0.3, 0.8, len(rates)) * length)
    return sample(rng, rates, length, 3.0, alive)


def signed_weights(rng, length):
    """A complete graph whose weights, of either sign, each have a memory."""
    upper = np.triu(memory(rng, (length, 20, 20), 0.7) + rng.standard_normal((20, 20)), 1)
    return GraphSeries(upper + upper.swapaxes(1, 2))


def drifting_communities(rng, length):
    """One vertex in a hundred changes its group at each step."""
    n = rng.integers(40, 81)
    groups = (rng.integers(3, size=n) + (rng.random((length, n)) < 0.01).cumsum(axis=0)) % 3
    return sample(rng, np.where(groups[:, :, None] == groups[:, None], 0.3, 0.05), length)


def skewed_counts(rng, length):
    return rng.poisson(rng.uniform(0.5, 20) * np.exp(0.5 * noise(rng, length, 0.5))).astype(float)


def trends_with_gaps(rng, length):
    values = noise(rng, length, 0.3)
    values += np.linspace(0, 1, length)[:, None] * rng.normal(0, 4, values.shape[1])
    return np.where(rng.random(values.shape) < 0.08, np.nan, values)


# Written after the detector was. Only those in auto_simulated.SHAPED have had a part in its design.
HELD_OUT = {
    "overdispersed days": overdispersed_days,
    "a growing week": growing_week,
    "directed, with gaps": directed_with_gaps,
    "finite lives": finite_lives,
    "signed weights": signed_weights,
    "drifting communities": drifting_communities,
    "skewed counts": skewed_counts,
    "trends with gaps": trends_with_gaps,
}

# The graphs and tables that neither drift nor cycle. The papers' tests are right to reject drift.
STEADY = (
    *list(GRAPHS)[: list(GRAPHS).index("cycle with idle phases")],
    "overdispersed days",
    "directed, with gaps",
    "signed weights",
)
TABLES = (*list(SIGNALS)[: list(SIGNALS).index("random walks")], "skewed counts")


def meetings(rng, length):
    """Each graph is a few random cliques, so edges come in clusters."""
    n, rate = rng.integers(30, 81), rng.uniform(4, 15)
    graphs = np.zeros((length, n, n))
    for graph in graphs:
        for _ in range(rng.poisson(rate)):
            present = rng.choice(n, 2 + min(rng.poisson(2), 8), replace=False)
            graph[np.ix_(present, present)] += 1
    return GraphSeries(graphs)


def busy_spells(rng, length):
    """Each of three groups has a level of its own, with memory."""
    rates = communities(rng)
    levels = 0.25 * memory(rng, (length, 3), rng.choice([0.4, 0.7]))
    return sample(rng, rates, length, activity=np.exp(levels[:, rng.integers(3, size=len(rates))]))


def friends_and_strangers(rng, length):
    """Friendships last about ten steps and are used half the time. Other edges come once."""
    n = rng.integers(30, 61)
    friends = switches(rng, (length, n, n), 0.9, 4 / n)
    return sample(rng, 0.7 * friends + 2 / n, length)


def users_and_items(rng, length):
    """A bipartite graph in which a few items take most of the visits."""
    users, items = rng.integers(25, 51), rng.integers(10, 31)
    rates = np.zeros((users + items,) * 2)
    rates[:users, users:] = np.outer(rng.gamma(2, 1, users), 1 / np.arange(1, items + 1))
    return sample(rng, rates * rng.uniform(0.1, 0.5), length)


def rounded_averages(rng, length):
    """Means of four successive values, shown to few digits."""
    values = noise(rng, length + 3)
    return np.round(sum(values[lag : length + lag] for lag in range(4))) / 4


def conversations(rng, length):
    """Contacts excite more contacts of the same pair, so each pair talks in bursts."""
    rates, echo = communities(rng), rng.uniform(0.3, 0.7)
    fading, heat, graphs = rng.choice([0.3, 0.6]), np.triu(rates, 1), []
    for _ in range(length + 50):
        graphs.append(rng.poisson(np.triu((1 - echo) * rates, 1) + echo * heat))
        heat = fading * heat + (1 - fading) * graphs[-1]
    counts = np.array(graphs[50:], float)
    return GraphSeries(counts + counts.swapaxes(1, 2))


def shared_rooms(rng, length):
    """People stay in one of several rooms for a few steps, and mostly meet those in the same."""
    n, rooms, stay = rng.integers(30, 81), rng.integers(4, 11), rng.choice([0.5, 0.7, 0.85])
    room = rng.integers(rooms, size=(length, n))
    for t in range(1, length):
        room[t] = np.where(rng.random(n) < stay, room[t - 1], room[t])
    together = room[:, :, None] == room[:, None]
    return sample(rng, together * rng.uniform(0.2, 0.6) + 1 / n, length)


def threads(rng, length):
    """Someone starts a thread, and a few others write to that person until it dies down."""
    rates, starts, lasting = communities(rng), rng.uniform(1, 4), rng.choice([2, 4, 6])
    n = len(rates)
    busy = np.zeros((length + 50, n, n))
    for begin in rng.integers(len(busy), size=rng.poisson(starts * len(busy))):
        host, *guests = rng.choice(n, rng.integers(3, 9), replace=False)
        busy[begin : begin + rng.geometric(1 / lasting), host, guests] += 0.6
    return sample(rng, rates / 2 + (busy + busy.swapaxes(1, 2))[50:], length)


# Stationary, and written after the papers' detectors were designed, with these exceptions. The
# memory model of SpectralCUSUM was built on "friends and strangers", "shared rooms" and "threads",
# with its power on "conversations" in view. That of NEDMDetector was built on the first of them.
LATE_GRAPHS = {
    "meetings": meetings,
    "busy spells": busy_spells,
    "friends and strangers": friends_and_strangers,
    "users and items": users_and_items,
    "conversations": conversations,
    "shared rooms": shared_rooms,
    "threads": threads,
}
LATE_SIGNALS = {"rounded averages": rounded_averages}


def quiet_nights(rng, length, kind=None):
    """Signals whose noise follows a cycle, and may stop for part of it."""
    period = 7 if length < 100 else 24
    day = (np.arange(length) % period >= 0.4 * period)[:, None]
    kinds = {
        "sensor": lambda: noise(rng, length) * np.where(day, 1, 0.1),
        "spiky": lambda: heavy_tails(rng, length) * np.where(day, 1, 0.1),
        "shop": lambda: rng.poisson(30 * day * rng.gamma(8, 1 / 8, (length, 4))).astype(float),
        "market": lambda: (noise(rng, length) * day).cumsum(axis=0),
    }
    return kinds[kind or rng.choice(list(kinds))]()


def power_use(rng, length):
    """A smooth daily load, times a skewed noise with memory."""
    hours = np.arange(length)[:, None] / (7 if length < 100 else 24)
    values = np.exp(0.2 * noise(rng, length, 0.5))
    return values * (1.1 + np.sin(2 * np.pi * (hours + 0.1 * rng.random(values.shape[1]))))


# AutoDetector's model of cycles in the noise was built on the first. The second set no constant.
CYCLIC_SIGNALS = {"quiet nights": quiet_nights, "power use": power_use}


def projects(rng, length):
    """Teams work with a few clients, each for a lognormal time and at a pace of its own."""
    rates, typical = communities(rng), rng.uniform(2, 5)
    n = len(rates)
    busy = np.zeros((length + 100, n, n))
    for begin in rng.integers(len(busy), size=rng.poisson(rng.uniform(0.5, 2) * len(busy))):
        people, team = rng.choice(n, rng.integers(4, 9), replace=False), rng.integers(2, 4)
        life = int(np.ceil(typical * rng.lognormal(0, 0.6)))
        busy[begin : begin + life, people[:team, None], people[team:]] += rng.gamma(4, 0.12)
    return sample(rng, rates / 2 + (busy + busy.swapaxes(1, 2))[100:], length)


def news(rng, length):
    """Now and then someone is in the news: all write to that person, and the interest fades."""
    rates, fading = communities(rng), rng.choice([0.5, 0.7, 0.85])
    shape = (length + 50, len(rates))
    stories = (rng.random(shape) < rng.uniform(0.005, 0.03)) * rng.exponential(2, shape)
    interest = signal.lfilter([1], [1, -fading], stories, axis=0)[50:]
    return sample(rng, rates, length, activity=1 + interest)


# Stationary, and written after SpectralCUSUM's allowance for busy groups was final.
LATER_GRAPHS = {"projects": projects, "news": news}


def cumulative_log(rng, length):
    """Each graph holds all the contacts so far."""
    earlier = rng.choice([0, 5, 20])
    graphs = independent(rng, length + earlier, rng.uniform(0.2, 1)).to_numpy()
    return GraphSeries(graphs.cumsum(axis=0)[earlier:])


def s_curve(rng, length):
    volume = 0.1 + 2 / (1 + np.exp(-np.linspace(-4, 4, length)))
    return sample(rng, communities(rng), length, volume)


def mass_mailings(rng, length):
    """Beside the usual contacts, someone writes to a number of others that follows Pareto's law."""
    graphs = independent(rng, length, 3).to_numpy()
    n = graphs.shape[1]
    for time in rng.integers(length, size=rng.poisson(length * rng.choice([0.5, 3]))):
        sender, *others = rng.permutation(n)[: 1 + int(2 * (1 + rng.pareto(1.5)))]
        graphs[time, sender, others] += 1
        graphs[time, others, sender] += 1
    return GraphSeries(graphs)


# These had a part in the design of AutoDetector.
LOGS = {
    "a cumulative log": cumulative_log,
    "an S-shaped growth": s_curve,
    "mass mailings": mass_mailings,
}


def band_passed(rng, length):
    """Filtered as fMRI is, with or without fresh noise on top."""
    band = signal.butter(3, [0.04, rng.uniform(0.15, 0.4)], "band", output="sos")
    values = signal.sosfilt(band, noise(rng, length + 200), axis=0)[200:]
    return values / values.std() + rng.choice([0, 0.3]) * rng.standard_normal(values.shape)


def smoothed(rng, length):
    return ndimage.gaussian_filter1d(noise(rng, length + 60), rng.uniform(1, 6), axis=0)[30:-30]


def swings(rng, length):
    """Oscillations with no fixed phase, as a worn accelerometer shows."""
    poles = [1, -1.9 * np.cos(2 * np.pi * rng.uniform(0.03, 0.2)), 0.95**2]
    return signal.lfilter([1], poles, noise(rng, length + 100), axis=0)[100:]


def gliding_vertices(rng, length):
    """Vertices move along smooth paths, and are tied by how near they are."""
    paths = rng.standard_normal((length + 100, rng.integers(30, 61), 2))
    places = ndimage.gaussian_filter1d(paths, rng.uniform(2, 10), axis=0)[50:-50]
    squares = ((places[:, :, None] - places[:, None]) ** 2).sum(axis=3) / places.var()
    graphs = 1.0 * (squares < 0.4) if rng.random() < 0.5 else np.exp(-squares)
    return GraphSeries(graphs * (1 - np.eye(len(graphs[0]))))


# AutoDetector's model of smooth movement was built on these.
SMOOTH_SIGNALS = {"band-passed": band_passed, "smoothed": smoothed, "swings": swings}
SMOOTH_GRAPHS = {"gliding vertices": gliding_vertices}


def rainfall(rng, length):
    """Mostly dry, with skewed amounts in wet spells."""
    return (noise(rng, length, 0.4) - rng.uniform(0, 0.7)).clip(0) ** 1.5


def fault_counts(rng, length):
    """Mostly 0, at a rate that swings widely."""
    return 1.0 * rng.poisson(np.exp(1.3 * noise(rng, length, 0.7) - 1.2))


def claims(rng, length):
    """Few claims on most days and more in bad weather, each with a Pareto amount."""
    counts = rng.poisson(rng.uniform(0.2, 0.8) * np.exp(0.7 * noise(rng, length, 0.5)))
    amounts = 1 + rng.pareto(2.5, (counts.max() + 1, *counts.shape))
    return (amounts * (np.arange(len(amounts))[:, None, None] < counts)).sum(axis=0)


def visits(rng, length):
    """Each signal is 0 but for visits, which last a few rows and keep about one size."""
    values = np.zeros((length + 20, rng.choice([1, 3, 8])))
    for start, column in np.argwhere(rng.random(values.shape) < rng.uniform(0.05, 0.2)):
        during = values[start : start + rng.geometric(0.35), column]
        during += rng.gamma(2) * rng.uniform(0.7, 1.3, len(during))
    return values[20:]


def weekly_orders(rng, length):
    """Rare orders of several goods, beside the visitors. Weekends are busy, or else closed."""
    week = np.resize([1] * 5 + [rng.choice([0, 2])] * 2, length)[:, None]
    shape = length, rng.choice([1, 5, 30])
    orders = rng.random(shape) < week * rng.uniform(0.05, 0.4, shape[1])
    return 1.0 * np.c_[orders * rng.geometric(0.3, shape), rng.poisson(50 * week)]


# The models of intermittent signals, in AutoDetector and NEDMDetector, were built on these.
INTERMITTENT = {
    "rainfall": rainfall,
    "fault counts": fault_counts,
    "claims": claims,
    "visits": visits,
}


def patchy_logging(rng, length):
    """Lasting ties, of which a varying share is recorded."""
    n = rng.integers(30, 81)
    ties = switches(rng, (length, n, n), 0.95, 6 / n)
    return sample(rng, ties, length, -np.log(rng.beta(3, 9, length)))


def restless_friendships(rng, length):
    """The chance that a tie is kept has a memory of its own."""
    n = rng.integers(30, 81)
    stay = 1 / (1 + np.exp(-1 - 0.4 * memory(rng, (length, 1, 1), rng.choice([0.5, 0.9]))))
    upper = np.triu(1.0 * switches(rng, (length, n, n), stay, 8 / n), 1)
    return GraphSeries(upper + upper.swapaxes(1, 2))


def inflation(rng, length):
    """Skewed payments, at a level of prices that wanders upwards."""
    level = np.exp(rng.normal(0.005, 0.03, (length, 1, 1)).cumsum(axis=0))
    return GraphSeries(skewed_weights(rng, length).to_numpy() * level)


def staff_turnover(rng, length):
    """A fixed set of posts, each of whose holders is replaced about once in the series."""
    posts = independent(rng, length).to_numpy()
    n = posts.shape[1]
    holders = np.arange(n) + n * (rng.random((length, n)) < 1 / length).cumsum(axis=0)
    holders = np.unique(holders, return_inverse=True)[1].reshape(length, n)
    graphs = np.zeros((length, holders.max() + 1, holders.max() + 1))
    graphs[np.arange(length)[:, None, None], holders[:, :, None], holders[:, None]] = posts
    return GraphSeries(graphs)


# Written after AutoDetector was final.
LATE_LOGS = {
    "patchy logging": patchy_logging,
    "restless friendships": restless_friendships,
    "inflation": inflation,
    "staff turnover": staff_turnover,
}
