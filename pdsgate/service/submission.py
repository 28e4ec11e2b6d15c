"""Turn the body of POST /api/jobs into a queued job, or into nothing at all."""

import errno
from collections.abc import Callable
from typing import Any

from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request

from pdsgate.service.messages import JobRequest
from pdsgate.service.roots import permitted
from pdsgate.service.settings import RefusedError, Settings
from pdsgate.service.store import State, Store
from pdsgate.service.uploads import Upload, require_size

_MAX_JSON_BYTES = 1 << 16


class Submission:
    def __init__(self, settings: Settings, store: Store) -> None:
        self._settings = settings
        self._store = store

    async def accept(self, request: Request) -> str:
        """The id of a job that is safely on disk."""
        job_id = await run_in_threadpool(self._reserve)
        try:
            await self._read(request, job_id)
        except Exception as error:
            await run_in_threadpool(self._store.folder(job_id).discard)
            if isinstance(error, ClientDisconnect):
                raise RefusedError(400, "the request was cut short") from error
            if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise RefusedError(507, "the server's disk is full") from error
            raise
        return job_id

    def _reserve(self) -> str:
        if self._store.count(State.QUEUED) >= self._settings.limits.waiting_jobs:
            raise RefusedError(429, "too many jobs are waiting; try again later")
        return self._store.reserve()

    async def _read(self, request: Request, job_id: str) -> None:
        content_type = request.headers.get("content-type", "")
        media_type = content_type.partition(";")[0].strip().lower()
        if media_type == "application/json":
            asked = _understood(JobRequest.model_validate_json, await _small_body(request))
            await run_in_threadpool(self._add_path, job_id, asked)
        elif media_type == "multipart/form-data":
            require_size(int(request.headers.get("content-length", 0)), self._settings.limits)
            upload = Upload(content_type, self._store.folder(job_id), self._settings.limits)
            try:
                async for chunk in request.stream():
                    await run_in_threadpool(upload.feed, chunk)
            finally:
                upload.close()
            await run_in_threadpool(self._add_upload, job_id, upload)
        else:
            raise RefusedError(415, "send application/json, or multipart/form-data with a file")

    def _add_path(self, job_id: str, asked: JobRequest) -> None:
        if asked.path is None:
            raise RefusedError(422, "give a path, or upload a file")
        path = permitted(self._settings, asked.path)
        self._store.add(job_id, asked.action, path.name, str(path), uploaded=False, repair=asked.repair)

    def _add_upload(self, job_id: str, upload: Upload) -> None:
        upload.require_end()
        asked = _understood(JobRequest.model_validate, upload.fields)
        if not upload.files:
            self._add_path(job_id, asked)
            return
        if asked.path is not None:
            raise RefusedError(422, "give a path or upload a file, not both")
        name, folder = upload.lay_out()
        path = str(folder.relative_to(self._store.folder(job_id).path))
        self._store.add(job_id, asked.action, name, path, uploaded=True, repair=asked.repair)


async def _small_body(request: Request) -> bytes:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _MAX_JSON_BYTES:
            raise RefusedError(413, "the request is too long")
    return body.removeprefix(b"\xef\xbb\xbf")


def _understood(parse: Callable[[Any], JobRequest], given: object) -> JobRequest:
    try:
        return parse(given)
    except ValidationError as error:
        raise RefusedError(422, complaint(error.errors())) from error


def complaint(errors: Any) -> str:
    return "; ".join(f"{error['loc'][-1] if error['loc'] else 'body'}: {error['msg']}" for error in errors)
