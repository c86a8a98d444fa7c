"""A real sshd on each host of a test network, for an unprivileged account that only it can see."""

import os
import shutil
import subprocess

import pytest

from tests.support import wait_for
from tests.system.namespaces import AS_NOBODY, require, run

SERVER = """
ListenAddress {address}:2222
HostKey {home}/host
AuthorizedKeysFile {home}/client.pub
PidFile none
StrictModes no
UsePAM no
"""
CLIENT = """
User monitor
Port 2222
IdentityFile {home}/client
IdentitiesOnly yes
IdentityAgent none
HostKeyAlias lab
UserKnownHostsFile {home}/known_hosts
"""
# The mount is private to sshd, so the account exists nowhere else.
WITH_ACCOUNT = ["unshare", "--mount", "sh", "-c", 'mount --bind "$0" /etc/passwd && exec "$@"']


def serve_ssh(network):
    """Start the servers, and return the ssh command that logs in to them."""
    require("ssh", "ssh-keygen", "sshd", "setpriv", "ss")
    if not shutil.which("python3", path="/usr/local/bin:/usr/bin"):
        pytest.skip("there is no python3 that every account can run")
    network.folder.chmod(0o755)
    home = network.folder / "home"
    home.mkdir()
    for key in ("host", "client"):
        run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", home / key)
    os.chown(home / "host", 65534, 65534)
    (home / "passwd").write_text(f"monitor:x:65534:65534::{home}:/bin/sh\n")
    (home / "known_hosts").write_text(f"lab {(home / 'host.pub').read_text()}")
    (home / "ssh_config").write_text(CLIENT.format(home=home))
    for host, address in network.addresses.items():
        (home / f"{host}.conf").write_text(SERVER.format(address=address, home=home))
        sshd = [shutil.which("sshd"), "-D", "-e", "-f", home / f"{host}.conf"]
        network.start(host, *WITH_ACCOUNT, home / "passwd", *AS_NOBODY, *sshd, stderr=subprocess.DEVNULL)
        wait_for(lambda host=host: ":2222" in network.inside(host, "ss", "-Hltn"))
    return ["ssh", "-F", str(home / "ssh_config"), "-o", "BatchMode=yes"]
