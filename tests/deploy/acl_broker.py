"""A Mosquitto under the sample ACL."""

from tests.deploy import DEPLOY
from tests.support.mosquitto import Mosquitto

PASSWORD = "test-password"


class AclBroker(Mosquitto):
    def __init__(self, folder, **options):
        names = ("office", "hall", "homeassistant", "viewer", "ventilation", "tester")
        # The tester stands outside the sample, to see all that gets through.
        acl = (DEPLOY / "mosquitto.acl").read_text() + "\nuser tester\ntopic readwrite #\n"
        super().__init__(folder, users=dict.fromkeys(names, PASSWORD), acl=acl, **options)
        self.password_file = folder / "password"
        self.password_file.write_text(PASSWORD + "\n")

    def log_in(self, name, *filters):
        return self.subscribe(*filters, username=name, password=PASSWORD)

    def flags(self, name):
        return ["--broker", self.url, "--username", name, "--password-file", str(self.password_file)]
