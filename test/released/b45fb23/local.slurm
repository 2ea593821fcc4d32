{
  "slurmVersion": 2,
  "validationOutputFilters": {
    "prefixFilters": [
      {
        "asn": 5
      }
    ],
    "bgpsecFilters": [],
    "aspaFilters": []
  },
  "locallyAddedAssertions": {
    "prefixAssertions": [
      {
        "asn": 7,
        "prefix": "10.7.0.0/16"
      }
    ],
    "bgpsecAssertions": [],
    "aspaAssertions": []
  }
}
