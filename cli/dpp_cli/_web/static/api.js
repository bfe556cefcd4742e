// Requests to the local server. Each rejects with an Error whose message can be shown.

const GONE = "The server does not answer. Is dpp explore still running?";

async function request(path, body, signal) {
  const headers = { "Content-Type": "application/json" };
  const options = body ? { method: "POST", headers, body: JSON.stringify(body), signal } : {};
  const response = await fetch(`api/${path}`, options).catch(() => {
    throw new Error(GONE);
  });
  if (response.ok) return response;
  const { error } = await response.json();
  throw Object.assign(new Error(error), { status: response.status });
}

export const fetchMap = async () => (await request("map")).json();
export const fetchEpisode = async (body) => (await request("play", body)).json();
export const fetchScenario = async (setup) => (await request("scenario", { setup })).blob();

/** Pass each line of a solve to `onProgress`, and return its result. Aborting stops the solver. */
export async function solve(setup, signal, onProgress) {
  const response = await request("solve", { setup }, signal);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ""; ; ) {
    const { value, done } = await reader.read().catch(() => ({ done: true }));
    if (done || signal.aborted) throw new Error(GONE);
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    for (const line of lines.map((text) => JSON.parse(text))) {
      if (line.error) throw new Error(line.error);
      if (line.result) return line.result;
      onProgress(line.progress);
    }
  }
}
