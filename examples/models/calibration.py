"""Calibrate the streamed wall loss, then read the wall between inspections. The readings are invented."""

from iowatch_models.thickness.calibration import Measurement, calibrate

# Years, the streamed loss so far, and the measured wall.
result = calibrate(
    {
        "elbow": [Measurement(0, 0.0, 9.6), Measurement(3, 0.4, 8.8), Measurement(6, 0.9, 7.9)],
        "straight": [Measurement(0, 0.0, 9.5), Measurement(3, 0.4, 8.9), Measurement(6, 0.9, 8.2)],
    },
    gauge_sd_mm=0.1,
)
print(f"factor {result.factor.median:.2f} (80%: {result.factor.low:.2f} to {result.factor.high:.2f})")

# Two years on, a sourer crude has taken the streamed loss to 1.6 mm.
wall = result.thickness_mm(time_years=8, streamed_loss_mm=1.6)
life = result.years_to_minimum(time_years=8, streamed_loss_mm=1.6, streamed_rate_mm_y=0.35, minimum_mm=4.0)
print(f"thinnest wall {wall.median:.2f} mm (80%: {wall.low:.2f} to {wall.high:.2f})")
print(f"minimum reached in {life.median:.1f} years (80%: {life.low:.1f} to {life.high:.1f})")
