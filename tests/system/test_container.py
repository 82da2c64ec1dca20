import math
import os

import pytest

from bnb_qap.system import container
from bnb_qap.system.settings import Settings

INF = math.inf
V1 = "4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc\n1:cpuset:/\n0::/"


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"cpu.max": "250000 100000", "memory.max": "512"}, (2.5, 512)),
        ("0::/", {"cpu.max": "max 100000", "memory.max": "max"}, (INF, INF)),
        (
            "0::/job/step",
            {"job/cpu.max": "2 1", "job/step/cpu.max": "8 1", "job/memory.max": "9"},
            (2, 9),
        ),
        (V1, {"cpu/cpu.cfs_quota_us": "50", "cpu/cpu.cfs_period_us": "100"}, (0.5, INF)),
        (V1, {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, (INF, INF)),
        (V1, {"memory/docker/abc/memory.limit_in_bytes": "77"}, (INF, 77)),
        ("0::/", {"cpu.max": "", "memory.max": "lots"}, (INF, INF)),
        ("nonsense", {}, (INF, INF)),
    ],
)
def test_limits(tmp_path, groups, files, expected):
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (named | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert container.limits(str(tmp_path)) == expected


def test_a_system_without_control_groups_has_no_limits(tmp_path):
    assert container.limits(str(tmp_path)) == (INF, INF)


@pytest.mark.parametrize(("quota", "threads"), [(0.5, 1), (2.5, 3), (100, 64), (INF, 64)])
def test_the_settings_follow_the_container(monkeypatch, quota, threads):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(container, "limits", lambda: container.Limits(quota, 5e8))
    assert Settings().thread_count == threads
    assert Settings(threads=8).thread_count == 8
    assert Settings().frontier_bytes == 1e8
    assert Settings(memory_limit="100MB").frontier_bytes == 2e7
