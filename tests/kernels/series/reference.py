"""Slow versions of the series kernels, written directly from their definitions."""

import numpy as np


def known(series, start, stop):
    window = series[max(start, 0) : stop]
    return window[~np.isnan(window)]


def filter_outliers(values, history=365, min_history=28, high=0.999, low=0.01, sigmas=3.0):
    result = values.copy()
    for s, t in np.ndindex(values.shape):
        past, week, recent = (known(values[s], t - days, t) for days in (history, 7, 3))
        if len(past) < min_history or not len(recent):
            continue
        least, most = np.quantile(past, [low, high])
        jump = len(week) > 1 and values[s, t] > week.mean() + sigmas * week.std(ddof=1)
        if values[s, t] < least or (values[s, t] > most and jump):
            result[s, t] = recent.mean()
    return result


def draw(choices, *counters):
    word = 0
    for counter in counters:
        word = ((word ^ int(counter)) + 0x9E3779B97F4A7C15) % 2**64
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
        word ^= word >> 31
    return choices[(word >> 32) * len(choices) >> 32]


def impute_days(weekly, daily, week_ids, location_ids, first_donor, first_week, imputations, seed):
    result = np.empty((len(weekly), imputations, weekly.shape[1], 7))
    for place, m, w in np.ndindex(result.shape[:3]):
        pattern = np.ones(7)
        if choices := range(max(first_donor, 0), w + 1):
            donor = draw(choices, seed, m, location_ids[place], week_ids[w])
            days = daily[place, 7 * donor : 7 * donor + 7].clip(0)
            pattern = days if days.sum() > 0 else pattern
        result[place, m, w] = weekly[place, w] * pattern / pattern.sum()
    return result.reshape(len(weekly), imputations, -1)[..., 7 * first_week :]
