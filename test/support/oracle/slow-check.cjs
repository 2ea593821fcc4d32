// Loaded into every thread. While the gate is shut, a validation thread keeps back what it found in a ROA of AS4242.
const { getEnvironmentData, parentPort } = require("node:worker_threads");

const gate = getEnvironmentData("gate");
const [SHUT, WAITING] = [0, 1];
if (gate && parentPort) {
  const { postMessage } = parentPort;
  parentPort.postMessage = (answer, ...rest) => {
    if (gate[SHUT] && answer.summaries?.some((it) => it.includes('"asn":4242,'))) {
      Atomics.store(gate, WAITING, 1);
      Atomics.wait(gate, SHUT, 1);
    }
    postMessage.call(parentPort, answer, ...rest);
  };
}
