from tests.suites.campaign.support import lab

__all__ = ["lab"]
