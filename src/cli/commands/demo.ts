import type { Command, Invocation, Result } from "../command.js";

async function run({ connect, terminal }: Invocation): Promise<Result> {
  const [{ client, address }, { loadDemo }] = await Promise.all([connect(), import("../../demo/demo.js")]);
  const demo = await loadDemo(client, (what, done, total) => done < total && terminal.say(`${what}...`));
  const { uuid, name, bodies, position } = demo;
  const url = `${address.href.replace(/\/$/, "")}/#/volume?uuid=${uuid}&name=${name}&bodies=${bodies.join()}&pos=${position.join()}`;
  return {
    text:
      `Made a synthetic repo. Its open version is ${uuid}\n` +
      `Bodies ${bodies.join(" and ")} of "${name}" are one neuron. Merge them at\n${url}`,
    json: { ...demo, url },
  };
}

export const demoCommand: Command = {
  name: "demo",
  summary: "Makes a repo of synthetic neurons to try things on.",
  details:
    "It has a segmentation with mistakes to mend, an image, synapses, cell names, skeletons, streamlines and a few " +
    "versions of edits. Nothing is downloaded. Each run makes a new repo with the same content.",
  example: "dvid demo",
  run,
};
