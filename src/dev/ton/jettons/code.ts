// The build replaces this module with one that holds the two strings, so the installed package needs no SDK.
import { jettonMinterCode } from "@ton-community/assets-sdk/dist/jetton/contracts/build/jetton-minter.js";
import { jettonWalletCode } from "@ton-community/assets-sdk/dist/jetton/contracts/build/jetton-wallet.js";

export const masterCode: string = jettonMinterCode.codeBoc;
export const walletCode: string = jettonWalletCode.codeBoc;
