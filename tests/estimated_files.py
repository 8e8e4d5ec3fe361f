"""One small .mod file under Dynare's options for estimation, with the log densities that it gave.

Dynare 5.3 evaluated each at its starting values, with mode_compute=0 and prior_trunc=0.
"""

import numpy as np

MODEL = """
var x u a b; varexo e w; parameters rho phi mu twice;
rho = 0.7; phi = 0.4; mu = 1.5; twice = 2*phi;
model;
x = rho*x(-1) + 0.1*u(-2) + e;
u = phi*u(-1) + 0.3*x(+1) + w - 0.2*w(-1);
a = mu*exp(0.1*x);
b = 2 + twice*u + 0.2*x(-1);
end;
steady_state_model; x = 0; u = 0; a = mu; b = 2; end;
shocks; var e; stderr 0.8; var w; stderr 0.3; end;
varobs a b;
"""
PRIORS = """estimated_params;
rho, BETA_PDF, 0.6, 0.1, -0.5, 0.95; phi, 0.3, 0, 0.9, gamma_pdf, 0.4, 0.1, 0.05;
mu, 1.4, weibull_pdf, 1.5, 0.3; stderr e, inv_gamma_pdf, 0.7, inf;
stderr w, 0.4, inv_gamma2_pdf, 0.3, 0.2;
end;"""
ERRORS = """shocks; var b = 0.04; end;
estimated_params; stderr a, 0.05, 0, 1; corr e, w, 0.3, -1, 1; corr b, a, -0.4, -1, 1;
rho, 0.5; end;
estimated_params_init; rho, 0.6; end; estimated_params_bounds; rho, 0, 0.99; end;"""
UNIFORM = "estimated_params; phi, uniform_pdf, 0.4, 0.1; mu, 1.6, uniform_pdf, , , 1, 2; end;"
_CENTRED = MODEL.replace("mu*exp(0.1*x)", "0.1*mu*x").replace("b = 2 +", "b =")
CENTRED = _CENTRED.replace("a = mu; b = 2;", "a = 0; b = 0;")
WALK = """
var x u a b; varexo e w; parameters phi mu; phi = 0.4; mu = 1.5;
model(linear);
x = x(-1) + 0.2*u(-1) + e; u = phi*u(-1) + w; a = mu*x + u; b = u + x - x(-1);
end;
shocks; var e; stderr 0.8; var w; stderr 0.3; end;
varobs a b;
"""
TRENDS = "observation_trends; a (mu/100); end;"

# The file, the options of `estimation`, and what Dynare printed: the log posterior, and the
# smoothed x and e of the sixth period. The level of x is arbitrary if only changes are observed.
CASES = {
    "priors": (
        MODEL + PRIORS,
        "first_obs=3, nobs=30, presample=2",
        (4.6805, -0.13727915, -0.083120396),
    ),
    "errors": (MODEL + ERRORS, "order=1", (11.6624, 0.10871862, 0.086706176)),
    "wide": (
        MODEL.replace("a b;\n", "a u;\n") + UNIFORM,
        "lik_init=2, presample=1",
        (-15.3291, -0.7283998, -0.1540586),
    ),
    "trends": (MODEL + UNIFORM + TRENDS, "first_obs=5", (-422.9632, -2.1171, -1.5433604)),
    "prefilter": (
        CENTRED + UNIFORM + TRENDS,
        "prefilter=1, first_obs=5",
        (-47.3494, 0.85621432, -0.57463227),
    ),
    "diffuse": (WALK + UNIFORM, "diffuse_filter", (-497.2243, -1.0626351, -1.1112849)),
    "differences": (
        WALK.replace("varobs a b", "varobs u b") + UNIFORM,
        "diffuse_filter",
        (-209.6921, None, 2.2085985),
    ),
}


def write(folder, name, more=""):
    """The file of one case, beside its data."""
    t = np.arange(40)
    columns = {"a": 1.5 + np.sin(t * t) / 8, "b": 2 + np.cos(t**3 % 17) / 2, "u": np.sin(3 * t) / 2}
    lines = (f"{key} = [{'; '.join(map(repr, x.tolist()))}];" for key, x in columns.items())
    (folder / "sample.m").write_text("\n".join(lines))
    text, options, _ = CASES[name]
    path = folder / f"case_{name}.mod"
    path.write_text(f"{text}\nestimation(datafile=sample, {options}{more});\n")
    return path
