"""Files between the browser and the server: uploads, and downloads by ticket."""

import asyncio
import os
import re
import secrets
import shutil
import tempfile
from pathlib import Path, PurePosixPath
from urllib.parse import quote

from aiohttp import web

from gpuvis.errors import GpuvisError
from gpuvis.limits import check_limit

UPLOADS = "gpuvis-uploads"

_MOST_FILES = 20_000
_MOST_TICKETS = 8
_BARRED = r"\x00-\x1f\x7f/\\" + (":" if os.name == "nt" else "")
_PART = re.compile(f"[^{_BARRED}.][^{_BARRED}]{{0,199}}")


class Transfers:
    """Uploads go into the root, where a saved state can find them again.

    If the root is read-only, they go beside the downloads.
    """

    def __init__(self, root: Path) -> None:
        self._temporary = tempfile.TemporaryDirectory(prefix="gpuvis-", ignore_cleanup_errors=True)
        self.scratch = Path(self._temporary.name).resolve()
        self._root = root
        self._tickets: dict[str, Path] = {}
        self._batches: dict[str, Path] = {}
        self._received = self._files = 0

    def offer(self) -> tuple[Path, str]:
        """Return an empty folder to write one file into, and the ticket that will fetch it."""
        while len(self._tickets) >= _MOST_TICKETS:
            shutil.rmtree(self._tickets.pop(next(iter(self._tickets))), ignore_errors=True)
        ticket = secrets.token_hex(16)
        folder = self._tickets[ticket] = Path(tempfile.mkdtemp(dir=self.scratch))
        return folder, ticket

    async def download(self, request: web.Request) -> web.StreamResponse:
        folder = self._tickets.get(request.query.get("ticket", ""))
        if folder is None or (file := next(folder.iterdir(), None)) is None:
            return web.Response(status=404, text="That download has expired. Ask for it again.")
        disposition = f"attachment; filename*=UTF-8''{quote(file.name)}"
        return web.FileResponse(
            file,
            headers={
                "Content-Disposition": disposition,
                "Content-Type": "application/octet-stream",
            },
        )

    async def upload(self, request: web.Request) -> web.StreamResponse:
        """Store the body under `name` in the folder of its `batch`, and return that folder."""
        batch = request.query.get("batch", "")
        parts = PurePosixPath(request.query.get("name", "")).parts
        good_name = 0 < len(parts) <= 8 and all(map(_PART.fullmatch, parts))
        if not (good_name and re.fullmatch(r"\w{1,40}", batch)):
            return web.Response(
                status=400,
                text="Its name is hidden, too long, or holds a character that is not allowed.",
            )
        if self._files >= _MOST_FILES:
            return web.Response(
                status=413, text=f"This server has taken {_MOST_FILES:,} files, which is its limit."
            )

        self._files += 1
        try:
            check_limit(
                "upload",
                self._received + (request.content_length or 0),
                "This upload, with those before it,",
            )
            target = self._folder(batch).joinpath(*parts)
            target.parent.mkdir(parents=True, exist_ok=True)
            await self._receive(request, target)
        except GpuvisError as error:
            return web.Response(status=413, text=str(error))
        except OSError as error:
            return web.Response(
                status=400, text=f"{parts[-1]} could not be stored: {error.strerror}."
            )
        return web.json_response({"folder": str(self._batches[batch])})

    async def _receive(self, request: web.Request, target: Path) -> None:
        file = target.open("xb")
        size = 0
        try:
            with file:
                async for block in request.content.iter_chunked(1 << 20):
                    size = size + len(block)
                    self._received = self._received + len(block)
                    check_limit("upload", self._received, "This upload, with those before it,")
                    await asyncio.to_thread(file.write, block)
        except BaseException:
            self._received -= size
            target.unlink()
            raise

    def _folder(self, batch: str) -> Path:
        if batch not in self._batches:
            parent = self._root / UPLOADS
            try:
                parent.mkdir(exist_ok=True)
                folder = tempfile.mkdtemp(
                    prefix="", dir=self.scratch if parent.is_symlink() else parent
                )
            except OSError:
                folder = tempfile.mkdtemp(dir=self.scratch)
            self._batches[batch] = Path(folder)
        return self._batches[batch]

    def close(self) -> None:
        self._temporary.cleanup()
