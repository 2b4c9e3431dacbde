"""The three-change SIR model of Dehning et al. (2020), for daily counts from 2 March 2020."""

import numpy as np
from scipy import special

LEAD, PEOPLE = 16, 83e6  # days simulated before the first count
# Normal priors, by column: the logs of four spreading rates, the days on which three changes begin
# (9, 16 and 23 March), the logs of their lengths, and the logs of the recovery rate and the delay.
CENTRES = np.r_[np.log([0.4, 0.2, 1 / 8, 1 / 16]), 23, 30, 37, np.log([3, 3, 3, 1 / 8, 8])]
SPREADS = np.r_[0.5, 0.5, 0.5, 0.5, 3, 1, 1, 0.3, 0.3, 0.3, 0.2, 0.2]
# The other columns: log size on the first count's day, log noise, weekend logit, weekend's day.
START = np.r_[CENTRES[:-1], np.log(11), 5.0, 2.3, 0.5, 6.0]


def log_posterior(points, counts, spread_delay):
    rates, begins, lengths = np.exp(points[:, :4]), points[:, 4:7], np.exp(points[:, 7:10])
    recovery, delay, size, noise = np.exp(points[:, 10:14]).T
    weekend, quietest = special.expit(points[:, 14:15]), points[:, 15:]
    days, reported = np.arange(LEAD + len(counts)), np.arange(len(counts))
    done = ((days - begins[..., None]) / lengths[..., None]).clip(0, 1)
    spreading = rates[:, :1] + (np.diff(rates)[..., None] * done).sum(axis=1)
    ill = first = size / (1 + rates[:, 0] - recovery) ** (LEAD - delay)
    susceptible, new = PEOPLE - ill, np.empty(spreading.shape)
    for day in days:
        new[:, day] = today = spreading[:, day] * ill * susceptible / PEOPLE
        susceptible, ill = susceptible - today, ill * (1 - recovery) + today
    lags, mean = np.arange(30), delay[:, None]
    if spread_delay:  # negative binomial of shape 6, as in `fit`
        waits = special.binom(lags + 5, 5) * (mean / (mean + 6)) ** lags
    else:
        waits = (1 - np.abs(lags - mean)).clip(0)
    earlier = new[:, :1] * (1 + rates[:, :1] - recovery[:, None]) ** np.arange(-len(lags), 0)
    past = np.hstack([earlier, new])[:, len(lags) + LEAD + reported[:, None] - lags]
    cases = np.einsum("wdl,wl->wd", past, waits / waits.sum(axis=1, keepdims=True))
    week = 1 - (1 - weekend) * (1 - np.abs(np.sin(np.pi * (reported - quietest) / 7)))
    width = noise[:, None] * np.sqrt(cases + 1)
    total = -(2.5 * np.log1p(((counts - cases * week) / width) ** 2 / 4) + np.log(width)).sum(1)
    total -= 0.5 * (((points[:, :12] - CENTRES) / SPREADS) ** 2).sum(axis=1)
    for value, scale in ((first, 100), (noise, 10)):  # half-Cauchy, of a log
        total += np.log(value) - np.log1p((value / scale) ** 2)
    total += (4.39 * np.log(weekend) + 1.88 * np.log1p(-weekend))[:, 0]  # mean 0.7, deviation 0.17
    return np.where(np.abs(quietest[:, 0] - 6) < 3.5, total, -np.inf)


def last_growth(counts, *, spread_delay, seed=0, walkers=64, steps=6_000):
    """Draws of the last spreading rate less the recovery rate, by differential-evolution MCMC."""
    generator, half, kept = np.random.default_rng(seed), walkers // 2, []
    points = START + 0.05 * generator.standard_normal((2, half, len(START)))
    heights = np.array([log_posterior(side, counts, spread_delay) for side in points])
    for step in range(2 * steps):
        side = step % 2
        ends = points[1 - side][generator.integers(half, size=(2, half))]
        trial = points[side] + (ends[0] - ends[1]) * generator.uniform(0.05, 0.5, (half, 1))
        with np.errstate(all="ignore"):
            height = log_posterior(trial, counts, spread_delay)
        taken = height - heights[side] > np.log(generator.random(half))
        points[side, taken], heights[side, taken] = trial[taken], height[taken]
        if step > steps:
            kept.append(np.exp(points[side, :, 3]) - np.exp(points[side, :, 10]))
    return np.ravel(kept)
