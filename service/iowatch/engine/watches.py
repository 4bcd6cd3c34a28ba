"""Put a tag's episodes into words: exceedance events, and the alerts on them and on bad data."""

from abc import ABC, abstractmethod

from iowatch.engine.register import Key, Subject
from iowatch.engine.scanners import HIGH, LOW, Carry, Episode, Frozen, Gaps, Limits, Scanner
from iowatch.engine.step import Setting, Step
from iowatch.events import Exceedance
from iowatch.plant.channels import Channel
from iowatch.plant.tables import Iow, Level
from iowatch.times import HOUR_MS, LATEST_MS, from_ms, spoken_duration
from iowatch_models.sulfidation.settings import DECIMALS

DEFAULT_ACTIONS: dict[Level, str] = {
    "critical": "Bring the process back inside the limit now, and call the integrity engineer.",
    "standard": "Bring the process back inside the limit, and tell the integrity engineer.",
    "informational": "Pass this to the integrity engineer for review.",
}


class Watch(ABC):
    """One scanner on one tag."""

    name: str
    scanner: Scanner

    def __init__(self, setting: Setting, channel: Channel, subject: Subject) -> None:
        self.setting, self.channel, self.subject = setting, channel, subject

    @abstractmethod
    def publish(self, step: Step, episode: Episode) -> None: ...

    def current(self, step: Step, carry: Carry | None) -> Episode | None:
        return self.scanner.current(carry, step.clock_ms) if carry else None

    def deadlines(self, episode: Episode) -> list[int]:
        """The times at which an open episode has more to say, with or without a new reading."""
        return []

    def alert_keys(self, episode: Episode) -> list[Key]:
        return [("alert", self.name, self.channel.id, episode.start_ms)]

    def retract(self, step: Step, episode: Episode, successor: Episode | None) -> None:
        if successor:
            for key, following in zip(self.alert_keys(episode), self.alert_keys(successor), strict=True):
                step.register.hand_over(key, following)
        for key in self.alert_keys(episode):
            step.register.retract(key)

    def amount(self, value: float) -> str:
        return f"{value:.7g} {self.channel.uom}".rstrip()


class GapWatch(Watch):
    name = "stale"

    def __init__(self, setting: Setting, channel: Channel, item: str | None, severity: Level) -> None:
        action = (
            "Ask the lab for an assay." if channel.is_assay else "Check the sensor and its historian feed."
        )
        super().__init__(setting, channel, Subject("stale_data", severity, action, item, tag=channel.id))
        self.scanner = Gaps(channel.max_gap_ms)

    def current(self, step: Step, carry: Carry | None) -> Episode | None:
        # A tag that has never had a good reading has been silent since its unit was first heard from.
        return super().current(step, carry or (Carry(step.since_ms) if step.since_ms else None))

    def publish(self, step: Step, episode: Episode) -> None:
        channel, when = self.channel, self.setting.when
        last_ms = episode.start_ms - channel.max_gap_ms
        what = "assay" if channel.is_assay else "good reading"
        if episode.end_ms is None:
            effect = "The nominal value stands in" if channel.is_assay else "Its limits are not being checked"
            summary = f"{channel.id} has had no {what} since {when(last_ms)}. {effect}."
        else:
            length = spoken_duration(episode.end_ms - last_ms)
            summary = f"{channel.id} had no {what} for {length}, from {when(last_ms)}."
        step.register.alert(
            self.alert_keys(episode)[0], self.subject, episode.start_ms, episode.end_ms, summary
        )


class FrozenWatch(Watch):
    name = "frozen"

    def __init__(self, setting: Setting, channel: Channel, item: str | None, severity: Level) -> None:
        action = "Check the sensor and its transmitter against a nearby one."
        super().__init__(setting, channel, Subject("frozen_sensor", severity, action, item, tag=channel.id))
        self.scanner = Frozen(channel.frozen_after_ms or 0, channel.max_gap_ms)

    def publish(self, step: Step, episode: Episode) -> None:
        tag, value, since = self.channel.id, self.amount(episode.peak), self.setting.when(episode.start_ms)
        if episode.end_ms is None:
            summary = (
                f"{tag} has read exactly {value} since {since}, and may be frozen. The value still counts."
            )
        else:
            length = spoken_duration(episode.end_ms - episode.start_ms)
            summary = f"{tag} read exactly {value} for {length} from {since}, and may have been frozen."
        step.register.alert(
            self.alert_keys(episode)[0], self.subject, episode.start_ms, episode.end_ms, summary
        )


class LimitWatch(Watch):
    def __init__(self, setting: Setting, channel: Channel, iow: Iow) -> None:
        action = iow.action or DEFAULT_ACTIONS[iow.level]
        super().__init__(
            setting, channel, Subject("exceedance", iow.level, action, iow.item, iow.id, iow.tag)
        )
        self.iow = iow
        self.name = f"iow {iow.id}"
        self.budget_subject = self.subject._replace(kind="budget")
        self._limits = {side: at for side, at in ((HIGH, iow.high), (LOW, iow.low)) if at is not None}
        self._valid_until_ms = setting.plant.ms(iow.valid_until) or LATEST_MS
        self.scanner = Limits(
            self._limits,
            iow.deadband,
            iow.rolling_mean_ms,
            setting.plant.ms(iow.valid_from) or 0,
            self._valid_until_ms,
            channel.max_gap_ms,
        )

    def deadlines(self, episode: Episode) -> list[int]:
        spent = [] if self.iow.max_duration_ms is None else [episode.start_ms + self.iow.max_duration_ms + 1]
        return [episode.start_ms + self.iow.on_delay_ms, self._valid_until_ms, *spent]

    def alert_keys(self, episode: Episode) -> list[Key]:
        return [("alert", about, *self._event_key(episode)) for about in ("exceedance", "max_duration")]

    def retract(self, step: Step, episode: Episode, successor: Episode | None) -> None:
        step.register.retract(self._event_key(episode))
        super().retract(step, episode, successor)

    def publish(self, step: Step, episode: Episode) -> None:
        iow, register = self.iow, step.register
        start_ms, end_ms = episode.start_ms, episode.end_ms
        register.publish(
            Exceedance(
                id=register.id(self._event_key(episode)),
                unit=self.setting.unit,
                iow=iow.id,
                item=iow.item,
                tag=iow.tag,
                level=iow.level,
                side="high" if episode.side == HIGH else "low",
                limit=self._limits[episode.side],
                start=from_ms(start_ms),
                end=None if end_ms is None else from_ms(end_ms),
                hours=round(episode.known_ms / HOUR_MS, DECIMALS),
                peak=episode.peak,
            )
        )
        # Delay and budget run on elapsed time, because a gap in the data is not a recovery.
        elapsed_ms = (end_ms or step.clock_ms) - start_ms
        exceeded, overlong = self.alert_keys(episode)
        summary = self._summary(episode)
        if elapsed_ms >= iow.on_delay_ms:
            register.alert(exceeded, self.subject, start_ms, end_ms, summary)
        else:
            register.retract(exceeded)
        if (allowed_ms := iow.max_duration_ms) is not None:
            if elapsed_ms > allowed_ms:
                summary = (
                    f"One exceedance has outlasted its budget of {spoken_duration(allowed_ms)}. {summary}"
                )
                register.alert(overlong, self.budget_subject, start_ms + allowed_ms, end_ms, summary)
            else:
                register.retract(overlong)

    def _event_key(self, episode: Episode) -> Key:
        return "exceedance", self.iow.id, episode.side, episode.start_ms

    def _summary(self, episode: Episode) -> str:
        iow = self.iow
        watched = (
            f"the {spoken_duration(iow.rolling_mean_ms)} mean of {iow.tag}"
            if iow.rolling_mean_ms
            else iow.tag
        )
        direction = "above its high" if episode.side == HIGH else "below its low"
        limit = f"{direction} limit of {self.amount(self._limits[episode.side])} ({iow.id})"
        since, peak = self.setting.when(episode.start_ms), self.amount(episode.peak)
        if episode.end_ms is None:
            return f"{iow.item}: {watched} has been {limit} since {since}, reaching {peak}."
        length = spoken_duration(episode.end_ms - episode.start_ms)
        return f"{iow.item}: {watched} was {limit} for {length} from {since}, reaching {peak}."
