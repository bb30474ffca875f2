import shlex

import pytest
from click.testing import CliRunner

from tgrasta_cli.cli import request
from tgrasta_cli.cli.commands import tgrasta
from tgrasta_cli.pipeline.job import Outcome


@pytest.fixture
def invoke(tmp_path, monkeypatch):
    """Run a command line in an empty folder. The result's `jobs` are what it asked for."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        jobs = []

        def record(job, reporter):
            jobs.append(job)
            return Outcome(written="3 frames", counts={"frames": 3})

        monkeypatch.setattr(request, "run_command", record)
        monkeypatch.setattr(request, "run_live", record)
        result = CliRunner().invoke(tgrasta, shlex.split(line), catch_exceptions=False)
        result.jobs = jobs
        return result

    return run


@pytest.fixture
def job_of(invoke):
    def only_job(line):
        result = invoke(line)
        assert result.exit_code == 0, result.stderr
        (job,) = result.jobs
        return job

    return only_job


@pytest.fixture
def refusal(invoke):
    def message(line):
        result = invoke(line)
        assert (result.exit_code, result.jobs) == (2, [])
        return result.stderr

    return message
