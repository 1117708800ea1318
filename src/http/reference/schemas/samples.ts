/** The values that the examples share, so that they tell one story. The addresses are well formed, and nobody's. */
export const sample = {
  id: "0d4f6c52-7b1e-4a39-8c60-3e9a5f2b7d18",
  dealId: "5b1c6a0e-8f0b-4c55-9d0e-2f6f1f6f7a11",
  queueId: "8a3e51d7-2c64-4f0b-b1d9-6e7f0a4c2b35",
  sessionId: "c29b7e40-51af-5d83-a6e2-9f14d0b8c763",
  playerId: "e61f0b3a-94d2-5c78-8b05-7a2c3d9e4f16",
  paymentId: "47d8a2c9-0e35-5b61-9f7a-c1b6e8d3025f",
  withdrawalId: "b5c04e18-6d97-4a2f-83c1-0f9e7a6d5b42",
  txRef: "019f3c7a-5e21-7b48-a9d6-42c8e1f07b93",
  hash: "7c1e9a54d03b86f2e5a7c41d9b08f36e2a5d7c90b14f83e6d2a9c05b7e41f38d",
  depositAddress: "0QDb2FLC4um54Dc1k2nlQP2S2h-7-0UB3_oclEDBdjFCSwtR",
  ownerAddress: "0QBiU3PIkgy82OHY25jwEWZ6gT4-uRhiGAKUqcb-iKMPAD22",
  payerAddress: "0QAKOtbqbk6Vk1QLgH87UBIY2Z2j1xaAwfqxgcJbz4DGORhQ",
} as const;
