@unsolicited
Feature: Logins that start at the IdP
  A portal links to the IdP, which sends a response that nobody asked for.

  @cause:response-form @prof-4.1.5-b @core-3.2.2-c @snapshot:unsolicited @defect:unsolicited-inresponseto
  Scenario: No InResponseTo
    SPs refuse an answer to a request that they never sent.
    Given a login started at the IdP
    Then the response keeps the cited rules

  @cause:wrong-acs @prof-4.1.5-c @defect:unsolicited-to-last-acs
  Scenario: Default ACS
    No request names another.
    Given a login started at the IdP
    Then the response goes to "{default acs}"

  @cause:unbound-assertion @prof-4.1.4.2-g @prof-4.1.4.2-h @prof-4.1.4.2-i @prof-4.1.4.2-n @prof-4.1.4.5-a @core-2.3.3-b @core-3.2.2-e @defect:unsolicited-without-audience
  Scenario: As safe as any other
    IdPs build it in other code than the answer to a request.
    Given a login started at the IdP
    Then the response keeps the cited rules
