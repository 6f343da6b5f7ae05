// Talks to the gateway's JSON routes.

/** The gateway answered, and said why not. */
export class Refusal extends Error {}

export async function get(route, parameters, signal) {
  return parse(await (await open(route, parameters, signal)).text());
}

/** For a panel, which shows a refusal in its own place. */
export async function ask(route, parameters, signal) {
  try {
    return await get(route, parameters, signal);
  } catch (error) {
    if (error instanceof Refusal) {
      return { error: error.message };
    }
    throw error;
  }
}

/** Yields each line of a stream as an object. */
export async function* follow(route, parameters, signal) {
  const reader = (await open(route, parameters, signal)).body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = '';
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = (rest + chunk.value).split('\n');
    rest = lines.pop();
    yield* lines.map(parse);
  }
}

async function open(route, parameters, signal) {
  // Built from its parts, since fetch refuses an address that holds a password, as a bookmark of the page may.
  const url = new URL(`api/${route}?${new URLSearchParams(parameters)}`, location.origin + location.pathname);
  const response = await fetch(url, { signal });
  if (!response.ok) {
    throw new Refusal((await response.json()).error);
  }
  return response;
}

// A 64-bit counter does not fit a JavaScript number, so it keeps its digits as text, or is marked as rounded.
function parse(text) {
  return JSON.parse(text, (_, value, context) => {
    if (Number.isInteger(value) && !Number.isSafeInteger(value)) {
      return context?.source ?? `≈${value}`;
    }
    return value;
  });
}
