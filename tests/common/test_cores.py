"""The default number of threads respects a container's CPU quota."""

import pytest

import lshfim
from lshfim._common import cores as cpu

V1 = "4:memory:/x\n3:cpu,cpuacct:/docker/abc\n0::/\n"


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/\n", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/\n", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/\n", {"cpu.max": "max 100000\n"}, None),
        ("0::/pod/app\n", {"pod/cpu.max": "300000 100000", "pod/app/cpu.max": "800000 100000"}, 3),
        ("0::/pod/app\n", {"other/cpu.max": "100000 100000", "pod/app/cpu.max": "max 100000"}, None),
        (V1, {"cpu,cpuacct/cpu.cfs_quota_us": "400000", "cpu,cpuacct/cpu.cfs_period_us": "100000"}, 4),
        (V1, {"cpu/docker/abc/cpu.cfs_quota_us": "50000", "cpu/docker/abc/cpu.cfs_period_us": "25000"}, 2),
        (V1, {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
        ("nonsense\n0::/\n", {"cpu.max": "1 0"}, None),
        (None, {}, None),
    ],
)
def test_the_quota(groups, files, cores, tmp_path):
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{k}": v for k, v in files.items()}}.items():
        if text is not None:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
    assert cpu.quota_cores(str(tmp_path)) == cores


def test_only_the_default_is_held_to_the_quota(monkeypatch):
    monkeypatch.setattr(cpu, "quota_cores", lambda: 1)
    assert [lshfim.mine([[1]], 1, n_jobs=n).stats.n_jobs for n in (None, -1, 3)] == [1, 1, 3]
