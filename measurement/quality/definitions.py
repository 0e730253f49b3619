"""The measurements of signal quality. Each lead's `noise` stands with the other lead fields."""

from measurement.definition import Definition

NOISE_LIMIT_UV = 35

DEFINITIONS: tuple[Definition, ...] = (
    Definition("lead_missing", "boolean", "", "The recording does not hold this lead", per_lead=True),
    Definition("lead_flat", "boolean", "", "The lead is a flat line", per_lead=True),
    Definition("lead_clipped", "boolean", "", "The lead is cut off at the amplifier's limit", per_lead=True),
    Definition(
        "usable_lead_count", "integer", "", "Number of the 12 leads that were measured", low=0, high=12
    ),
    Definition(
        "noisy_lead_count",
        "integer",
        "",
        f"Number of leads with more than {NOISE_LIMIT_UV} µV of noise, measured or not",
        low=0,
        high=12,
    ),
    Definition("largest_QRS_amp", "integer", "µV", "Largest peak-to-peak QRS of any lead", low=0),
    Definition(
        "scale_implausible",
        "boolean",
        "",
        "The QRS complexes are too small or too large for a heart: the unit or gain is probably wrong",
    ),
    Definition(
        "lead_I_V6_correlation",
        "real",
        "",
        "Likeness of the QRS in I and V6, from -1 to 1: both look left, so it is negative if the arm "
        "electrodes are swapped",
        low=-1,
        high=1,
    ),
    Definition(
        "smallest_limb_lead_percent",
        "integer",
        "%",
        "Size of the smallest of I, II and III relative to the largest: near 0 if an electrode is swapped "
        "with the right leg's",
        low=0,
        high=100,
    ),
)
