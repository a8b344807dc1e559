"""Real simulators for `expensive.py`. They need `epyt`, `scipy` and the `ngspice` program.

`SIMULATORS[name]()` is `(function, low, high)`, and `function(x)` is `(value, inequalities)`: all NaN if it fails.
"""

import contextlib
import re
import subprocess
import tempfile
import warnings
from importlib.resources import files

import numpy as np

MAINS = [(1, 2), (3, 6), (7, 9), (10, 12), (13, 16), (17, 19), (20, 20), (21, 22), (23, 25), (26, 28), (29, 34)]
ENDS = [13, 16, 22, 27, 30, 31]  # the junctions that lie farthest from the reservoir


def water():
    """EPANET's Hanoi network: the diameters of eleven runs of pipe, in inches, that cost the fewest millions.

    The pressure must be 30 m at each far end, and at the lowest of the other junctions.
    """
    from epyt.src.epanetapi import epanetapi

    network, epanet = str(files("epyt") / "networks" / "asce-tf-wdst" / "Hanoi.inp"), epanetapi()
    diameter, length, pressure = 0, 1, 11  # the toolkit's codes

    def function(x):
        inches, cost = np.repeat(x, [last - first + 1 for first, last in MAINS]), 0.0
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a negative pressure is a warning
            epanet.ENopen(network, "report.txt", "")
            for pipe, width in enumerate(inches.tolist(), 1):
                epanet.ENsetlinkvalue(pipe, diameter, 25.4 * width)
                cost += 1.1e-6 * width**1.5 * epanet.ENgetlinkvalue(pipe, length)
            epanet.ENsolveH()
            solved = epanet.errcode in (0, 6)
            lacking = {node: 1 - epanet.ENgetnodevalue(node - 1, pressure) / 30 for node in range(2, 33)}
            epanet.ENclose()
        limits = (*(lacking.pop(node) for node in ENDS), max(lacking.values()))
        return (cost, limits) if solved else (np.nan, (np.nan,) * len(limits))

    return function, [12] * len(MAINS), [48] * len(MAINS)


AMPLIFIER = """A common-emitter stage and an emitter follower
.model small npn(is=1e-14 bf=150 vaf=80 rb=30 cje=8p cjc=4p tf=0.4n)
vcc supply 0 9
vin source 0 dc 0 ac 1
rsource source input 200
cinput input base 10u
rupper supply base {}
rlower base 0 {}
rcollector supply collector {}
rgain emitter bypassed {}
rbias bypassed 0 {}
cbypass bypassed 0 1m
rfollower follower 0 {}
q1 collector base emitter small
q2 supply collector follower small
coutput follower output 10u
rload output 0 2k
cload output 0 50p
.control
op
let power = -9000 * i(vcc)
let headroom = v(collector) - v(base)
let swing = v(follower)
print power headroom swing
ac lin 3 10k 2meg
let gain = db(v(output)[0])
let droop = gain - db(v(output)[2])
print gain droop
quit
.endc
.end
"""


def amplifier():
    """ngspice: the logarithms of six resistances that take the fewest milliwatts.

    The gain must be 26 dB and the bandwidth 2 MHz, with a volt across the collector's junction and two at the follower.
    """

    def function(x):
        with tempfile.TemporaryDirectory() as folder:
            deck = AMPLIFIER.format(*10.0 ** np.asarray(x))
            ran = subprocess.run(["ngspice", "-b", "-n"], input=deck, cwd=folder, capture_output=True, text=True)
        found = {name: float(number) for name, number in re.findall(r"^(\w+) = (\S+\d)$", ran.stdout, re.MULTILINE)}
        if len(found) < 5:
            return np.nan, (np.nan,) * 4
        limits = 1 - found["gain"] / 26, found["droop"] / 3 - 1, 1 - found["headroom"], 1 - found["swing"] / 2
        return found["power"], limits

    return function, [4, 3.5, 2.5, 0.5, 1.5, 2.5], [6, 5.5, 4.5, 2.5, 3.5, 4.5]


def fermenter():
    """scipy's LSODA: the logarithms of six constants of growth, inhibited by its product, that best fit a batch.

    The measurements are simulated, with errors of 3%. The value is the mean squared error, in units of those.
    """
    from scipy.integrate import ODEintWarning, odeint

    def slopes(amounts, time, fastest, saturation, inhibition, harvest, product_yield, death):
        cells, sugar, product = np.maximum(amounts, 0).tolist()
        growth = fastest * cells * sugar / (saturation + sugar) / (1 + product / inhibition)
        return growth - death * cells, -growth / harvest, product_yield * growth

    def course(constants):
        with warnings.catch_warnings():
            warnings.simplefilter("error", ODEintWarning)
            return odeint(slopes, [0.2, 50, 0], np.linspace(0, 40, 21), tuple(constants))

    true = course([0.42, 6.0, 9.0, 0.14, 3.1, 0.025])
    errors = 0.03 * true.max(axis=0)
    measured = true + errors * np.random.default_rng(0).standard_normal(true.shape)

    def function(x):
        try:
            return np.mean(((course(10.0 ** np.asarray(x)) - measured) / errors) ** 2), ()
        except ODEintWarning:
            return np.nan, ()

    return function, [-1.5, -1, 0, -1.5, -0.5, -3], [0.5, 2, 2, 0, 1, -0.5]


SIMULATORS = {"water": water, "amplifier": amplifier, "fermenter": fermenter}
