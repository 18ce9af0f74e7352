"""Every processor of the service, by the name that the topic catalogue and `czca serve` use."""

from czca.processor_contract import Processor
from czca.processors.auction import AUCTION
from czca.processors.firmness import FIRMNESS
from czca.processors.forecast import FORECAST
from czca.processors.intake import INTAKE
from czca.processors.publication import PUBLICATION
from czca.processors.scheduler import SCHEDULER
from czca.processors.settlement import SETTLEMENT

PROCESSORS: dict[str, Processor] = {
    p.name: p for p in (SCHEDULER, INTAKE, FORECAST, AUCTION, FIRMNESS, SETTLEMENT, PUBLICATION)
}
