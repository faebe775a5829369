// A real S3 store on loopback. It is stopped after the file's last test.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { AwsClient } from "aws4fetch";
import { atEnd, freshFolder } from "../support/folders.js";
import { freePorts } from "../support/ports.js";

const KEYS = { accessKeyId: "tester", secretAccessKey: "not-for-any-message" };
const IDENTITIES = [
  {
    name: "tester",
    credentials: [{ accessKey: KEYS.accessKeyId, secretKey: KEYS.secretAccessKey }],
    actions: ["Admin"],
  },
  { name: "anonymous", actions: ["Read:open", "List:open"] },
];

const LOOPBACK = ["-ip=127.0.0.1", "-ip.bind=127.0.0.1"];
// The flags of each role. A process of several roles takes them with the role's name in front.
const ROLES = {
  master: ["telemetry=false", "peers=none", "volumeSizeLimitMB=256"],
  volume: ["max=100", "minFreeSpace=0"],
  filer: ["localSocket=filer.sock"],
  s3: ["config=s3.json", "ip.bind=127.0.0.1", "port.iceberg=0", "localSocket=s3.sock"],
};

/**
 * It has the buckets `lab` and `open`. Anyone may read the second. Gives the variables that lead to it.
 * If `replicated`, it keeps two copies of each object on three volume servers, each a process of its own.
 */
export async function startSeaweed({ replicated = false } = {}) {
  const program = process.env.WEED;
  if (!program) throw new Error("set WEED to SeaweedFS's program, as `.ci/run s3` does");
  const [folder, ports] = [freshFolder(), await freePorts(12)];
  writeFileSync(join(folder, "s3.json"), JSON.stringify({ identities: IDENTITIES }));
  const log = openSync(join(folder, "log"), "a");
  const said = () => readFileSync(join(folder, "log"), "utf8");
  atEnd(() => {
    for (const [, socket] of said().matchAll(/listening on Unix socket (\S+)/g)) rmSync(socket, { force: true });
  });
  const start = (command: string, ...flags: string[]) => {
    const child = spawn(program, [command, ...(command === "s3" ? [] : LOOPBACK), ...flags], {
      cwd: folder,
      stdio: ["ignore", log, log],
    });
    const ended = once(child, "close");
    const kill = () => (child.kill("SIGKILL"), ended);
    atEnd(kill);
    return { child, kill };
  };
  const flagsOf = (role: keyof typeof ROLES, prefix = "", at = 2 * Object.keys(ROLES).indexOf(role)) =>
    [`port=${ports[at]}`, `port.grpc=${ports[at + 1]}`, ...ROLES[role]].map((flag) => `-${prefix}${flag}`);
  const subfolder = (name: string) => (mkdirSync(join(folder, name)), name);
  const master = `-master=127.0.0.1:${ports[0]}.${ports[1]}`;
  const volumeServers = (replicated ? [2, 8, 10] : []).map((at) =>
    start("volume", master, `-dir=${subfolder(`volume${at}`)}`, ...flagsOf("volume", "", at)),
  );
  const others = replicated
    ? [
        start("master", `-mdir=${subfolder("master")}`, "-defaultReplication=001", ...flagsOf("master")),
        start("filer", master, "-defaultStoreDir=.", ...flagsOf("filer")),
        start("s3", `-filer=127.0.0.1:${ports[4]}.${ports[5]}`, ...flagsOf("s3")),
      ]
    : [
        start(
          "server",
          "-dir=.",
          ...(["master", "volume", "filer", "s3"] as const).flatMap((role) => flagsOf(role, `${role}.`)),
          "-s3",
        ),
      ];

  const endpoint = `http://127.0.0.1:${ports[6]}`;
  const client = new AwsClient({ ...KEYS, service: "s3", retries: 0 });
  const put = (path: string, body?: string) =>
    client.fetch(`${endpoint}/${path}`, { method: "PUT", body }).then(
      ({ ok, status }) => ok || status === 409,
      () => false,
    );
  // A new master may make one volume at once and the rest 15 s later. In between, a write can hang and then fail.
  const hasVolumes = () => said().includes("Registered Volume 2 ");
  const isUp = async () =>
    said().includes("S3 API Server") &&
    (await put("lab")) &&
    (await put("open")) &&
    (await put("lab/up", "up")) &&
    hasVolumes();
  for (const deadline = Date.now() + 120_000; !(await isUp());) {
    const failed = [...volumeServers, ...others].some(({ child }) => child.exitCode !== null);
    if (failed || Date.now() > deadline) throw new Error(said());
    await sleep(200);
  }
  const env = {
    HOME: folder,
    AWS_ENDPOINT_URL: endpoint,
    AWS_ACCESS_KEY_ID: KEYS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: KEYS.secretAccessKey,
  };
  return { endpoint, env, client, volumeServers };
}
