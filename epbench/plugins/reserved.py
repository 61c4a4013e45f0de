"""The built-in names that a plugin may not take. Never add one: somebody's plugin may already have it."""

_METHODS = """
    cgrs extra-anchored-gradient extragradient extragradient-adaptive extragradient-linesearch
    forward-backward-forward forward-reflected-backward golden-ratio golden-ratio-adaptive golden-ratio-adaptive-ep
    halpern-extragradient hieu-sequential hieu-sequential-safe hieu1 hieu2 hieu2-safe hieu3 hybrid-armijo
    hybrid-extragradient hybrid-ppm inertial-viscosity-extragradient popov projected-gradient
    projected-gradient-diminishing projected-reflected-gradient proximal-point shrinking-projection
    subgradient-extragradient
"""
_FAMILIES = """
    antidiagonal braess convex-feasibility electricity-market ellipsoids ep-system harker-pang kojima-shindo
    l2-integral l2-positive-part l2-projection l2-pseudomonotone malitsky-oligopoly malitsky-oligopoly-ep
    matrix-game mcplib-nash mcplib-nash-ep murphy-sherali-soyster murphy-sherali-soyster-ep nash-cournot
    nonsmooth-cournot opposite-rotations quoc-muu-hien river-basin river-basin-ep scaled-affine sparse-nash-cournot
    spectrahedron sun traffic-grid tridiagonal vi-system
"""
RESERVED = {"method": frozenset(_METHODS.split()), "family": frozenset(_FAMILIES.split())}
