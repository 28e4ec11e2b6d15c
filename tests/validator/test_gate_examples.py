"""The commands in the pre-commit hooks and the CI examples."""

import re
import shlex

import pytest
import yaml

from tests.support.deliveries import write_table
from tests.support.environment import PROJECT, run_pdsgate


def loaded(name):
    return yaml.safe_load((PROJECT / name).read_text())


def rejects_the_fault(command, folder):
    program, *arguments = shlex.split(command)
    run = run_pdsgate(*arguments, cwd=folder)
    return (program, run.returncode) == ("pdsgate", 1) and "ROW_BYTES = 14" in run.stdout


@pytest.fixture
def checkout(tmp_path):
    write_table(tmp_path / "delivery", row_bytes=12)
    return tmp_path


@pytest.mark.parametrize("hook", loaded(".pre-commit-hooks.yaml"), ids=lambda hook: hook["id"])
def test_a_hook_rejects_a_faulty_label(checkout, hook):
    staged = ["README.md", "delivery/FLUX.LBL", "delivery/FLUX.TAB"]
    names = [name for name in staged if hook.get("pass_filenames", True) and re.search(hook["files"], name)]
    assert rejects_the_fault(" ".join([hook["entry"], *hook.get("args", ()), *names]), checkout)


def test_the_github_workflow_fails_and_keeps_its_reports(checkout):
    *_, check, upload = loaded("examples/ci/github-actions.yml")["jobs"]["pdsgate"]["steps"]
    assert rejects_the_fault(check["run"], checkout)
    assert len(list(checkout.glob(upload["with"]["path"]))) == 2


def test_the_gitlab_job_fails_and_keeps_its_reports(checkout):
    job = loaded("examples/ci/gitlab-ci.yml")["pdsgate"]
    assert rejects_the_fault(job["script"][-1], checkout)
    assert "<failure " in (checkout / job["artifacts"]["reports"]["junit"]).read_text()
    assert all((checkout / path).is_file() for path in job["artifacts"]["paths"])
