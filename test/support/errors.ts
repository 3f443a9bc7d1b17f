import { expect } from "chai";

/** The error that a promise rejects with; fails the test if it resolves. */
export async function rejectionOf(work: Promise<unknown> | (() => unknown)): Promise<Error> {
  try {
    await (typeof work === "function" ? work() : work);
  } catch (error) {
    return error as Error;
  }
  return expect.fail("Expected a rejection, but the call succeeded.");
}
