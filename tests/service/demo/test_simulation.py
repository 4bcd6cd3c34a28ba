from iowatch import demo, replay
from iowatch.analysis.history import History
from iowatch.events import Alert, Assessment
from tests.service.analysis.rig import NOW_MS


def test_the_late_assays_revise_a_closed_quarter_and_overturn_no_alert():
    plant, simulation, stages = demo.plant(), demo.Simulation(NOW_MS), []
    with replay.opened(plant, None) as embedded:
        for batch in (simulation.history(), simulation.late_assays()):
            embedded.ingest(batch)
            replay.evaluate(embedded)
            history = History(plant, embedded.database)
            alerts = [each for item in plant.items for each in history.events(Alert, item)]
            closed = [each.delta_rul_days for each in history.events(Assessment, "E-8") if each.closed]
            stages.append((closed, {each.id for each in alerts if each.state == "firing"}))
    (closed_before, firing_before), (closed_after, firing_after) = stages
    assert closed_before != closed_after
    assert firing_before and firing_before <= firing_after
