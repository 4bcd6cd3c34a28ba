"""Maximum allowable operating pressure (MAOP) of a thinned vessel: Velázquez et al. (2018), Eqs 13 and 14."""

from iowatch_models import checks as check


def maop_shell_mpa(
    *, thickness_mm: float, inside_diameter_mm: float, allowable_mpa: float, joint_efficiency: float = 1.0
) -> float:
    """MAOP = S·E·t / (R + 0.6·t) for a cylinder. It holds for a wall of up to half the inside radius.

    >>> round(maop_shell_mpa(thickness_mm=32.18, inside_diameter_mm=889, allowable_mpa=91), 3)
    6.314
    """
    _check(thickness_mm, inside_diameter_mm, allowable_mpa, joint_efficiency)
    return allowable_mpa * joint_efficiency * thickness_mm / (inside_diameter_mm / 2 + 0.6 * thickness_mm)


def maop_head_mpa(
    *,
    thickness_mm: float,
    inside_diameter_mm: float,
    allowable_mpa: float,
    joint_efficiency: float = 1.0,
    head_factor: float = 1.0,
) -> float:
    """MAOP = 2·S·E·t / (K·D + 0.2·t) for an ellipsoidal head, with K = (2 + (D / 2h)²) / 6 for depth h.

    The default K is that of the usual 2:1 head. The paper's heads are deeper, with K = 0.66:

    >>> head = maop_head_mpa(thickness_mm=27.71, inside_diameter_mm=889, allowable_mpa=91, head_factor=0.66)
    >>> round(head, 3)
    8.515
    """
    _check(thickness_mm, inside_diameter_mm, allowable_mpa, joint_efficiency)
    if not 0.5 <= head_factor <= 1.84:
        raise ValueError(f"head_factor must be from 0.5 (a hemisphere) to 1.84 (3:1), not {head_factor}")
    stress_mpa = allowable_mpa * joint_efficiency
    return 2 * stress_mpa * thickness_mm / (head_factor * inside_diameter_mm + 0.2 * thickness_mm)


def _check(thickness_mm: float, diameter_mm: float, allowable_mpa: float, efficiency: float) -> None:
    check.not_negative(thickness_mm=thickness_mm)
    check.positive(inside_diameter_mm=diameter_mm, allowable_mpa=allowable_mpa)
    check.fraction(joint_efficiency=efficiency)
    if thickness_mm > diameter_mm / 4:
        raise ValueError(
            f"a wall of {thickness_mm} mm on a diameter of {diameter_mm} mm is beyond the thin-wall formulas"
        )
