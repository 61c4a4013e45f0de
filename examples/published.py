"""Three published algorithms, as their papers state them, and a problem for each. published.toml runs them."""

from itertools import count

import numpy as np
from numpy.linalg import norm

import epbench as ep

TAN_CHO_YAO = """@article{tan_cho_yao, author={Tan, B. and Cho, S. Y. and Yao, J. C.}, title={Accelerated inertial
    subgradient extragradient algorithms with non-monotonic step sizes for equilibrium problems and
    fixed point problems}, journal={Journal of Nonlinear and Variational Analysis}, year=2022,
    volume=6, pages={89--122}, doi={10.23952/jnva.6.2022.1.06}}"""
TAN_QIN = """@article{tan_qin, author={Tan, B. and Qin, X.}, title={An alternated inertial algorithm with weak
    and linear convergence for solving monotone inclusions}, journal={Annals of Mathematical
    Sciences and Applications}, year=2023, volume=8, pages={321--345},
    doi={10.4310/AMSA.2023.v8.n2.a7}}"""
TAN_CHO = """@article{tan_cho, author={Tan, B. and Cho, S. Y.}, title={Two adaptive modified subgradient
    extragradient methods for bilevel pseudomonotone variational inequalities with applications},
    journal={Communications in Nonlinear Science and Numerical Simulation}, year=2022, volume=107,
    pages={106160}, doi={10.1016/j.cnsns.2021.106160}}"""
ALPHA, EPSILON, SUMMABLE = ep.sequence("1/(n+1)"), ep.sequence("1/(n+1)^2"), ep.sequence("1/(n+1)^1.1")


def inertia(x, x_old, theta, most):
    """x + θ_n (x − x_old), with the largest θ_n ≤ theta that moves x by no more than `most`."""
    return x + min(theta, most / norm(x - x_old)) * (x - x_old) if (x != x_old).any() else x


@ep.method(
    "tan-cho-yao",
    needs=["maps"],
    map_kind="quasi-nonexpansive",
    converges="pseudomonotone",
    limit="least-norm",
    cite=TAN_CHO_YAO,
)
def tan_cho_yao(
    oracle, *, step=0.5, theta=0.3, mu=0.5, delta=1.2, beta=0.5, rho=0.5, alpha=ALPHA, epsilon=EPSILON, zeta=SUMMABLE
):
    """Algorithm 3.1, for an EP with a fixed point. Its contraction is rho·x here, so the limit has least norm."""
    x_old, x = oracle.x0, oracle.x1
    for n in count(1):
        w = inertia(x, x_old, theta, epsilon(n))
        y, T = oracle.argmin_and_halfspace(w, w, step)
        if (y == w).all() and (oracle.map(w) == w).all():
            yield w
            return
        z = oracle.argmin_over(T, y, w, delta * step)
        t = alpha(n) * rho * x + (1 - alpha(n)) * z
        x_old, x = x, beta * z + (1 - beta) * oracle.map(t)
        D, grown = oracle.defect(w, y, z), (1 + zeta(n)) * step
        step = min(mu * (norm(w - y) ** 2 + norm(z - y) ** 2) / (2 * D), grown) if D > 0 else grown
        yield x


@ep.method("tan-qin", needs=["prox"], cite=TAN_QIN)
def tan_qin(oracle, *, step=0.5, nu=0.3, psi=0.5, alpha=1.5, chi=0.9, xi=ep.sequence("1+1/(n+1)^2"), tau=SUMMABLE):
    """Algorithm 3.1, for an inclusion: projection and contraction, with inertia at every other step."""
    u_old, u = oracle.x0, oracle.x1
    for n in count(1):
        s = u + nu * (u - u_old) if n % 2 else u
        As = oracle.operator(s)
        p = oracle.prox(s - step * As, step)
        if (p == s).all():
            yield p
            return
        change = As - oracle.operator(p)
        r = s - p - step * change
        u_old, u = u, (1 - chi) * s + chi * (s - alpha * ((s - p) @ r) / (r @ r) * r)
        step = min(psi * norm(s - p) / norm(change) if change.any() else np.inf, xi(n) * step + tau(n))
        yield u


@ep.method("tan-cho", needs=["operator", "upper"], converges="pseudomonotone", cite=TAN_CHO)
def tan_cho(oracle, *, step=0.5, theta=0.3, mu=0.5, delta=1.5, tau=1.0, alpha=ALPHA, epsilon=EPSILON, xi=SUMMABLE):
    """Algorithm 2.1, for a bilevel VI. Its γ is 1.7 β/L² here, of the upper-level operator's constants."""
    x_old, x = oracle.x0, oracle.x1
    beta, L = oracle.upper_constants
    for n in count(1):
        w = inertia(x, x_old, theta, epsilon(n))
        Mw = oracle.operator(w)
        v = w - tau * step * Mw
        y = oracle.project(v)
        My = oracle.operator(y)
        c = w - y - tau * step * (Mw - My)
        chi = (w - y) @ c / (c @ c) if c.any() else 0
        z = oracle.project_halfspaces(w - delta * step * chi * My, [oracle.halfspace(v - y, y)])
        x_old, x = x, z - alpha(n) * 1.7 * beta / L**2 * oracle.upper(z)
        step = min(mu * norm(w - y) / norm(Mw - My) if (Mw != My).any() else np.inf, step + xi(n))
        yield x


@ep.family("market-with-a-rule")
def market_with_a_rule():
    """An EP on a box whose solutions form a segment, of which a quasi-nonexpansive map fixes one point."""
    f = ep.QuadraticBifunction(np.diag([3.0, 2, 0]), np.diag([1.0, 1, 0]), [-2, 3, 0])

    def rule(x):
        return np.array([x[0], x[1], 1 + (x[2] - 1) / 2 * np.cos(x[2])])

    maps = [ep.Map(rule, "quasi-nonexpansive")]
    return ep.Problem(f, ep.Box(0, 2), [2, 2, 2], x1=[1, 2, 0], maps=maps, solution=[0.5, 0, 1], unique=True)


@ep.family("sparse-inclusion")
def sparse_inclusion():
    """A mixed VI with an ℓ₁ term and an operator that is no gradient."""
    F = ep.AffineOperator([[2, 1, 0], [-1, 2, 1], [0, -1, 2]], [-3, 3.5, 5])
    return ep.Problem(ep.MixedOperator(F, ep.L1(1)), None, [2, 2, 2], x1=[1, 2, 0], solution=[1, 0, -2])


@ep.family("choice-on-a-segment")
def choice_on_a_segment():
    """A VI on a box whose solutions form a segment, of which an upper-level operator chooses one point."""
    F = ep.AffineOperator([[2, 1, 0], [-1, 2, 0], [0, 0, 0]], [-2, 2, 0])
    G = ep.AffineOperator(np.eye(3), [0, 0, -1.5])
    return ep.Problem(F, ep.Box(0, 2), [2, 2, 2], x1=[1, 2, 0], upper=G, solution=[1, 0, 1.5])
