"""The metapopulation as a modeller would write it in numpy, with replicates along the last axis."""

import numpy as np

NATURAL, HATCHERY = 0, 1


def mean_of(weights, values, axis):
    total = weights.sum(axis)
    return total, (weights * values).sum(axis) / np.where(total == 0, 1, total)


def in_numpy(model, replicates, demographic=False, seed=1, years=100, noise=True):
    """Natural spawners by year, population and replicate, and the catch by year and replicate."""
    p = {name: parameter.values for name, parameter in model.parameters.items()}
    rng = np.random.default_rng(seed)
    some = rng.binomial if demographic else np.multiply
    born = rng.poisson if demographic else np.asarray
    by_age, by_origin = (lambda name: p[name][:, None]), (lambda name: p[name][None, :, None])
    ocean = np.repeat((p["first_size"][:, :, None] * p["first_ocean"])[..., None], replicates, axis=-1)
    if demographic:
        ocean = (ocean + rng.random(ocean.shape)).astype(np.int64)
    trait = np.zeros(ocean.shape)
    tie, sd, rho = p["ocean_correlation"], p["ocean_sd"] * noise, p["ocean_memory"]
    factor = np.linalg.cholesky(tie + (1 - tie) * np.eye(3))
    width = p["selection_width"] ** 2 + 1
    response = p["heritability"] / width
    kept = p["marked"][:, None, None]
    wanted = (p["brood_target"][:, None] * p["brood_mix"])[..., None]
    spawners_out, catch_out = np.empty((years, 3, replicates)), np.empty((years, replicates))
    for year in range(years):
        z = factor @ rng.standard_normal((3, replicates))
        error = z if year == 0 else rho * error + np.sqrt(1 - rho**2) * z  # noqa: F821
        returns = some(ocean, by_age("maturation_rate"))
        staying = some((ocean - returns)[:, :, :-1], by_age("ocean_survival")[:-1])
        opening = (returns[:, NATURAL].sum((0, 1)) - p["closing_run"]) / (p["full_run"] - p["closing_run"])
        hooked = p["top_rate"] * np.clip(opening, 0, 1)
        landed, killed = hooked * kept, hooked * (1 - kept) * p["release_mortality"]
        catch = some(returns, landed)
        escaping = returns - catch
        escaping -= some(escaping, killed / (1 - landed))
        escapement, z_adult = mean_of(escaping, trait, 2)
        if demographic:
            strays = np.moveaxis(rng.multinomial(escapement, p["straying"][:, None, None]), -1, 1)
        else:
            strays = escapement[:, None] * p["straying"][:, :, None, None]
        in_river, z_river = mean_of(strays, z_adult[:, None], 0)
        brood = np.minimum(wanted, by_origin("brood_limit") * in_river)
        brood = some(in_river, brood / np.maximum(in_river, 1)) if demographic else brood
        spawners = in_river - brood
        laid = born(spawners * (p["eggs_per_spawner"] * by_origin("spawning_success")))
        eggs, z_eggs = mean_of(laid, z_river, 1)
        rate = p["productivity"][:, None] * np.exp(z_eggs * z_eggs / (-2 * width))
        wild = some(eggs, rate / (1 + rate * eggs / p["capacity"][:, None]))
        reared, z_brood = mean_of(born(brood * p["smolts_per_brood"]), z_river, 1)
        smolts = np.stack([wild, reared], 1)
        smolts = some(smolts, 1 / (1 + smolts.sum((0, 1)) / p["estuary_capacity"]))
        conditions = np.exp(sd * error - sd * sd / 2)
        ocean[:, :, 1:], trait[:, :, 1:] = staying, trait[:, :, :-1]
        ocean[:, :, 0] = some(smolts, by_origin("smolt_survival") * conditions[:, None])
        trait[:, NATURAL, 0] = z_eggs * (1 - response)
        trait[:, HATCHERY, 0] = z_brood + response * (p["hatchery_optimum"] - z_brood)
        spawners_out[year], catch_out[year] = spawners[:, NATURAL], catch.sum((0, 1, 2))
    return spawners_out, catch_out
