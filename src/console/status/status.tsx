import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { ServerInfo } from "../../client/answers.js";
import { readStats, type ServerStats } from "../../client/stats.js";
import { useLoad } from "../core/load.js";
import { client } from "../core/server.js";
import { Await } from "../ui/parts.js";
import { bytesText, counted, countText } from "../ui/words.js";
import { durationText } from "./durations.js";
import { SlowestRoutes } from "./slowest-routes.js";
import "./status.css";

const REFRESH_MS = 5000;
const POOLS = [
  ["Resident", "Process"],
  ["Heap", "Main heap"],
  ["Cache", "Cache"],
] as const;

/** Those without a value are left out. */
function Facts({ facts }: { facts: ServerInfo }): VNode {
  return (
    <dl>
      {Object.entries(facts).map(
        ([name, value]) =>
          value && (
            <div key={name}>
              <dt>{name}</dt>
              <dd>{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}

function Memory({ memory }: { memory: ServerStats["Memory"] }): VNode {
  return (
    <section class="card stack" aria-label="Memory">
      <h2>Memory</h2>
      {POOLS.map(([pool, title]) => (
        <label key={pool} class="pool">
          <span class="muted">{title}</span>
          <span>
            {bytesText(memory[pool])} <span class="muted">of {bytesText(memory[`${pool}Limit`])}</span>
          </span>
          <progress value={memory[pool]} max={memory[`${pool}Limit`]} />
        </label>
      ))}
    </section>
  );
}

function Kafka({ info }: { info: ServerInfo }): VNode {
  const [lag, problem] = [info["Kafka Lag"], info["Kafka Problem"]];
  const facts = {
    Lag: counted(Number(lag), "mutation"),
    Brokers: info["Kafka Servers"],
    Dropped: counted(Number(info["Kafka Activity Dropped"]), "activity record"),
  };
  return (
    <section class="card stack" aria-label="Kafka">
      <h2>Kafka</h2>
      {lag === undefined ? <p class="muted">Not configured, so nothing is published.</p> : <Facts facts={facts} />}
      {problem && <p class="failure">{problem}</p>}
    </section>
  );
}

function Overview({ info, stats }: { info: ServerInfo; stats: ServerStats }): VNode {
  const facts = {
    Version: info["Labelvault Version"],
    Host: info.Host,
    "Up for": durationText(stats.UptimeSeconds),
    Requests: countText(stats.Routes.reduce((sum, { Count }) => sum + Count, 0)),
    Workers: `${info.Cores}, on ${counted(Number(info["Maximum Cores"]), "core")}`,
    Mode: info.Mode,
    Note: info.Note,
  };
  return (
    <div class="status-cards">
      <section class="card stack" aria-label="labelvault">
        <h2>labelvault</h2>
        <Facts facts={facts} />
      </section>
      <section class="card stack" aria-label="Stores">
        <h2>Stores</h2>
        <Facts facts={{ ...stats.Stores, Format: info["Datastore Version"] }} />
      </section>
      <Memory memory={stats.Memory} />
      <Kafka info={info} />
    </div>
  );
}

export function Status(): VNode {
  const [round, setRound] = useState(0);
  const loaded = useLoad((signal) => Promise.all([client.info(signal), readStats(client, signal)]), [round]);
  // The wait begins at each answer, so a server that is slow is not asked again meanwhile.
  useEffect(() => {
    const timer = loaded.isLoading ? undefined : setTimeout(() => setRound(round + 1), REFRESH_MS);
    return () => clearTimeout(timer);
  }, [loaded]);
  return (
    <div class="page status">
      <h1>Server</h1>
      <Await loaded={loaded}>
        {([info, stats]) => (
          <>
            <Overview info={info} stats={stats} />
            <SlowestRoutes stats={stats} />
          </>
        )}
      </Await>
    </div>
  );
}
