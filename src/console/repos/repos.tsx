import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { RepoInfo } from "../../client/answers.js";
import { useLoad } from "../core/load.js";
import { route, setParams } from "../core/route.js";
import { client } from "../core/server.js";
import { holds } from "../core/session.js";
import { Await, Empty } from "../ui/parts.js";
import { counted } from "../ui/words.js";
import { DemoButton } from "./demo-button.js";
import { RepoCard } from "./repo-card.js";
import "./repos.css";
import { Welcome } from "./welcome.js";

/** Each card asks the server to measure its repo. */
const REPOS_AT_ONCE = 12;

function RepoList({ repos }: { repos: readonly RepoInfo[] }): VNode {
  const [limit, setLimit] = useState(REPOS_AT_ONCE);
  const { search = "" } = route.value.params;
  const found = repos.filter(({ Alias, Description, Root }) =>
    `${Alias} ${Description} ${Root}`.toLowerCase().includes(search.trim().toLowerCase()),
  );
  return (
    <div class="page">
      <div class="row repos-heading">
        <h1>Repos</h1>
        <input
          type="search"
          aria-label="Search the repos"
          placeholder="Search"
          value={search}
          onInput={({ currentTarget }) => setParams({ search: currentTarget.value })}
        />
        {holds("admin") && <DemoButton />}
      </div>
      {found.slice(0, limit).map((repo) => (
        <RepoCard key={repo.Root} repo={repo} />
      ))}
      {found.length === 0 && <p class="muted">No repo matches.</p>}
      {found.length > limit && (
        <div class="row">
          <button onClick={() => setLimit(limit + REPOS_AT_ONCE)}>Show more</button>
          <span class="muted">{counted(found.length - limit, "older repo")}</span>
        </div>
      )}
    </div>
  );
}

export function Repos(): VNode {
  const loaded = useLoad(async () => (await client.repos()).reverse(), []);
  const none = holds("admin") ? <Welcome /> : <Empty title="There is no repo that you may read" />;
  return <Await loaded={loaded}>{(repos) => (repos.length > 0 ? <RepoList repos={repos} /> : none)}</Await>;
}
