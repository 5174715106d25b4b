"""What an SBAS satellite broadcasts on L1, as RTCA DO-229 has it in appendix A."""
