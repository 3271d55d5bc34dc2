"""A real Dask cluster and a mock of S3, both on loopback."""

import os
import shutil
from contextlib import ExitStack

import pytest

from listeners import answers, eventually, free_port, started
from support import only_error, rows

pytestmark = pytest.mark.slow

LOCAL = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
MACHINES = {  # what Python does first on each
    "well": "",
    "doomed": "import os, sys\n"
    "sys.addaudithook(lambda e, a: e == 'open' and '.flac' in str(a[0]) and os._exit(9))",
    "bare": "import sys\n"
    "class Bare:\n"
    "    def find_spec(name, *_):\n"
    "        if name == 'scenekit':\n"
    "            raise ModuleNotFoundError(name=name)\n"
    "sys.meta_path.insert(0, Bare)",
    "other": "import scenekit\nscenekit.__version__ = '0.0.9'",
    "early": "import scenekit.batch.cluster as cluster\ndel cluster.build, cluster.scan_here",
    "cpu": "import sys\nsys.modules['cupy'] = None",
}


class Cluster(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self._folder, self._port = folder, free_port()
        self.address = f"tcp://127.0.0.1:{self._port}"

    def scheduler(self, machine="well"):
        process = self._started(machine, "scheduler", "--port", self._port)
        eventually(lambda: answers(self._port))
        return process

    def worker(self, machine="well"):
        return self._started(machine, "worker", self.address, "--nthreads", 1, "--no-nanny")

    def _started(self, machine, *words):
        (site := self._folder / machine).mkdir(exist_ok=True)
        (site / "sitecustomize.py").write_text(MACHINES[machine])
        env = {**os.environ, "PYTHONPATH": str(site)}
        return self.enter_context(started("dask", *words, *LOCAL, env=env))


@pytest.fixture
def cluster(tmp_path):
    with Cluster(tmp_path) as cluster:
        yield cluster


def test_a_cluster_gives_the_same_table_though_a_worker_is_killed(
    run, cluster, scene, dictionary, tmp_path
):
    (tmp_path / "season").mkdir()
    for day in range(10, 22):
        shutil.copy(scene, tmp_path / f"season/SMA01_202605{day}_053000.flac")
    words = "scan", "season", "-d", dictionary, "-o", (out := tmp_path / "out.csv")
    cluster.scheduler()
    doomed = cluster.worker("doomed")
    with started("scenekit", *words, "--cluster", cluster.address, cwd=tmp_path) as scanner:
        assert doomed.wait(120) == 9
        cluster.worker()
        assert scanner.wait(120) == 0
    table = out.read_bytes()
    run(*words, cwd=tmp_path)
    assert table == out.read_bytes()


def test_a_scheduler_without_scenekit_is_named(run, cluster, scene, dictionary):
    cluster.scheduler("bare")
    done = run("scan", scene, "-d", dictionary, "--cluster", cluster.address)
    assert f"The scheduler at {cluster.address} lacks scenekit" in only_error(done)


@pytest.mark.parametrize(
    ("machine", "said"),
    [
        ("bare", "lacks scenekit"),
        ("other", "has another version of scenekit: 0.0.9"),
        ("early", "has another version of scenekit"),
        ("cpu", "--gpu needs CuPy"),  # and the client was not asked for it
    ],
)
def test_a_worker_that_is_unfit_is_named_whenever_it_joins(
    run, cluster, scene, dictionary, machine, said
):
    cluster.scheduler()
    cluster.worker(machine)
    words = "scan", scene, "-d", dictionary, "--cluster", cluster.address, "--gpu"
    for _ in ("while it joins", "once it is there"):
        error = only_error(run(*words))
        assert error.startswith("Error: The worker ")
        assert said in error


@pytest.fixture(scope="module")
def s3(scene):
    """The environment of someone who has no credentials yet."""
    import boto3

    endpoint = f"http://127.0.0.1:{(port := free_port())}"
    with (
        started("moto.server", "-H", "127.0.0.1", "-p", port),
        pytest.MonkeyPatch.context() as patch,
    ):
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            if name != "AWS_EC2_METADATA_DISABLED":
                patch.delenv(name)
        eventually(lambda: answers(port))
        store = boto3.client("s3", "us-east-1", endpoint_url=endpoint, **KEYS)
        store.create_bucket(Bucket="field", ACL="public-read")
        keys = "may/a.flac", "may/deep/b.FLAC", "may/.c.flac", "may/notes.txt"
        for key in (*keys, "june//a.flac", "june/north//b.flac", "june/./c.flac"):
            store.put_object(Bucket="field", Key=key, Body=scene.read_bytes(), ACL="public-read")
        yield {"AWS_ENDPOINT_URL": endpoint, "AWS_DEFAULT_REGION": "us-east-1"}


KEYS = {"aws_access_key_id": "test", "aws_secret_access_key": "test"}
CREDENTIALS = {name.upper(): value for name, value in KEYS.items()}


def files_in(done):
    return [row["file"] for row in rows(done.stdout)[::6]]


def test_s3_paths_are_scanned(run, s3, dictionary):
    words = "s3://field/may", "s3://field/no.wav", "--format", "csv", "--jobs", 2
    done = run("scan", *words, "-d", dictionary, env=s3 | CREDENTIALS)
    assert "s3://field/no.wav" in only_error(done)
    assert files_in(done) == ["s3://field/may/a.flac", "s3://field/may/deep/b.FLAC"]


def test_keys_that_are_no_tidy_paths_are_read(run, s3, dictionary):
    words = "s3://field/june/", "--format", "csv", "--jobs", 1
    done = run("scan", *words, "-d", dictionary, env=s3 | CREDENTIALS)
    keys = "june//a.flac", "june/./c.flac", "june/north//b.flac"
    assert files_in(done) == [f"s3://field/{key}" for key in keys], done.stderr


def test_missing_credentials_are_named_and_a_public_bucket_needs_none(run, s3, dictionary):
    words = "scan", "s3://field/may", "-d", dictionary, "--format", "csv", "--jobs", 1
    refusal = only_error(run(*words, env=s3))
    assert "Set AWS_ACCESS_KEY_ID" in refusal
    assert "FSSPEC_S3_ANON=true" in refusal
    assert len(files_in(run(*words, env=s3 | {"FSSPEC_S3_ANON": "true"}))) == 2
