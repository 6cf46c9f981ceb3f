"""Plain transcriptions of the per-recruit equations, which share no code with the package."""

import math

import numpy as np

# Table 2 of Die and Watson (1992). Pairs are females, then males.
OMEGA = [0.09, 0.28, 0.41, 0.24, 0.28, 0.21, 0.22, 0.22, 0.22, 0.14, 0.08, 0.02]
RECRUITS = [0.08, 0.04, 0.08, 0.14, 0.11, 0.07, 0.03, 0.02, 0.03, 0.09, 0.13, 0.18]
ZETA = [0.8, 0.7, 0.57, 0.46, 0.4, 0.4, 0.46, 0.57, 0.7, 0.8, 0.86, 0.86]
TAU, MU, SIGMA = (0.87, 1.74), (0.55, 0.47), (2.97, 2.73)
LINF, K, ALPHA, PHI = (42, 37), (0.27, 0.17), (0.0026, 0.0024), (2.67, 2.72)
PRICES = [(36, 15.2), (26, 9.7), (24, 7), (19, 5), (9, 1.7), (0, 0)]


def normal(z):
    return math.erfc(-z / math.sqrt(2)) / 2


def die_watson(
    width,
    scale,
    m_mult,
    f_mult,
    *,
    gamma=-0.3,
    curve=normal,
    km=10,
    per_kg=True,
    oldest=24,
    first_age=TAU,
    leave_by=1,
    none_left=True,
    closed_baseline=False,
    lagged=lambda beta, crossing: beta,
    fecundity=(-5e6, 2e6),
):
    """Yield, value and eggs per recruit, by equations 1 to 20. Each keyword is a reading."""
    closure = width > 0 or closed_baseline
    beta = [scale * (TAU[x] + width * MU[x] / km) for x in (0, 1)]  # 5
    lag = lagged(sum(beta) / 2, scale * width * sum(MU) / 2 / km) if closure else 0  # 10
    whole, part = int(lag // 1), lag % 1
    total_yield = total_value = total_eggs = 0
    for x in (0, 1):
        for j in range(12):
            closed, opened = (RECRUITS[j], 0) if closure else (0, RECRUITS[j])
            i, t = j, first_age[x]
            before = 0 if none_left else curve((t + leave_by - 1 - beta[x]) / SIGMA[x])
            while t <= oldest:
                length = LINF[x] * (1 - math.exp(-K[x] * (t + 0.5)))
                omega = (1 - part) * OMEGA[(i - whole) % 12] + part * OMEGA[
                    (i - whole - 1) % 12
                ]  # 9
                f = f_mult * omega / (1 + math.exp(gamma * (length - 21.5)))  # 3
                m = m_mult * 0.46 * math.exp(-0.027 * length)  # 4
                z = m + f  # 2
                left = curve((t + leave_by - beta[x]) / SIGMA[x])  # 6
                theta = (left - before) / (1 - before) if before < 1 else 1  # 7
                migrants = theta * closed  # 8
                mean_open = opened * (1 - np.exp(-z)) / z  # 11
                mean_closed = closed * (1 - np.exp(-m)) / m
                catch, weight = f * mean_open, ALPHA[x] * length ** PHI[x]  # 12
                price = next(price for edge, price in PRICES if length >= edge)
                total_yield += catch * weight  # 13
                total_value += catch * price * (weight / 1000 if per_kg else 1)  # 14
                if x == 0:
                    mature = ZETA[i % 12] / (1 + math.exp(14.7 - 0.46 * length))  # 16
                    eggs = max(fecundity[0] + fecundity[1] * length, 0)  # 17
                    total_eggs += mature * (mean_open + mean_closed) * eggs  # 15
                closed = (closed - migrants) * np.exp(-m)  # 1a
                opened = opened * np.exp(-z) + migrants * np.exp(-m)  # 1b
                i, t, before = i + 1, t + 1, left
    return np.array([total_yield, total_value, total_eggs]) / (2 * sum(RECRUITS))  # 18 to 20


def beverton_holt(f, m, k, t0, w_inf, recruit, capture, oldest):
    """The closed form of yield per recruit, for a weight that is the cube of length."""
    total = 0
    for n, u in enumerate((1, -3, 3, -1)):
        rate = f + m + n * k
        total += u * np.exp(-n * k * (capture - t0)) * -np.expm1(-rate * (oldest - capture)) / rate
    return f * np.exp(-m * (capture - recruit)) * w_inf * total
