import { compareSync } from "bcryptjs";
import { answerCalls } from "../base/threads.js";

export interface Bcrypt {
  compare(password: string, hash: string): boolean;
}

answerCalls((): Bcrypt => ({ compare: compareSync }));
