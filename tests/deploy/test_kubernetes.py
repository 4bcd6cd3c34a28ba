"""The manifests, as far as they can be checked without a cluster."""

from importlib.metadata import version

import kubernetes_validate
import pytest

from iowatch.worker.main import STOP_TIMEOUT_S
from tests.deploy.containers import ROOT, manifests

RELEASE = "1.34"


def name_of(manifest):
    return f"{manifest['kind']} {manifest['metadata']['name']}"


@pytest.mark.parametrize("manifest", manifests(), ids=name_of)
def test_it_meets_the_api_schema(manifest):
    assert kubernetes_validate.validate(manifest, RELEASE, strict=True) == RELEASE
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(manifest | {"metadata": {"nmae": "x"}}, RELEASE, strict=True)


@pytest.mark.parametrize("workload", manifests("StatefulSet"), ids=name_of)
def test_its_names_and_labels_agree(workload):
    spec, pod = workload["spec"], workload["spec"]["template"]["spec"]
    (container,) = pod["containers"]
    (service,) = (each for each in manifests("Service") if each["metadata"]["name"] == spec["serviceName"])
    assert (
        service["spec"]["selector"]
        == spec["selector"]["matchLabels"]
        == spec["template"]["metadata"]["labels"]
    )
    ports = {each["name"] for each in container["ports"]}
    assert {each["targetPort"] for each in service["spec"]["ports"]} == ports
    assert {probe["httpGet"]["port"] for name, probe in container.items() if name.endswith("Probe")} == ports
    volumes = [*pod["volumes"], *(each["metadata"] for each in spec["volumeClaimTemplates"])]
    assert {each["name"] for each in container["volumeMounts"]} == {each["name"] for each in volumes}
    assert container["image"] == f"iowatch:{version('iowatch')}"
    assert f"USER {pod['securityContext']['runAsUser']}:" in (ROOT / "deploy" / "Dockerfile").read_text()
    assert pod["terminationGracePeriodSeconds"] > STOP_TIMEOUT_S
