// Takes part in an average and a dispatch, through the types of openapi-typescript.

import createClient from "openapi-fetch";
import type { components, paths } from "./privcon.js";

declare const process: { argv: string[] };

const headers = { Authorization: `Bearer ${process.argv[3]}` };
const client = createClient<paths>({ baseUrl: process.argv[2], headers });
const plans = (await client.GET("/v1/party")).data?.plans;

function run(task: string, input: components["schemas"]["PartyInput"], label: string) {
  const fingerprint = plans?.find((plan) => plan.task === task)?.fingerprint;
  return client.POST("/v1/party/run", { body: { input, run: label, fingerprint } });
}

// @ts-expect-error The types are real: a load is not text.
const wrong: components["schemas"]["PartyInput"] = { load_mw: "100" };

const generators = [{ id: "N", cost: { quadratic: 0.1 }, min_mw: 0, max_mw: 500 }];
console.log(
  JSON.stringify({
    average: (await run("average", [10], "1")).data?.average,
    output: (await run("dispatch", { generators, load_mw: 100 }, "2")).data?.outputs_mw?.N,
    refusal: (await run("average", { load_mw: [1, 2] }, "3")).error?.code,
  }),
);
