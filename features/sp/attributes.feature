@attributes @cause:attribute-values
Feature: Attributes
  What the IdP says about the user should reach the application whole.

  @cause:required-attributes @defect:ignores-required-attribute
  Scenario: Required attribute missing
    An account made without it is incomplete, or shared with every other user who lacks it.
    Then a response without a required attribute logs nobody in

  @cause:required-attributes @defect:accepts-empty-required-attribute
  Scenario: Required attribute empty
    IdPs send an empty value for a field that is blank in their directory.
    Then a response with an empty required attribute logs nobody in

  Rule: The SP shows the values sent

    Background:
      Given the SP shows an attribute
      And a login started at the SP

    @core-1.3.1-b @advisory @defect:<defect>
    Scenario Outline: Value <what>
      A value is all the text of its element, exactly.
      When the IdP sets the content of "Attribute[@Name='{attribute}']" to "<saml:AttributeValue><xml></saml:AttributeValue>"
      And the IdP signs and sends the response
      Then the SP shows the value "<shown>"

      Examples:
        | what           | xml                 | shown           | defect                  |
        | in mixed case  | McAllister          | McAllister      | lowercases-values       |
        | outside ASCII  | zoë müller 山田     | zoë müller 山田 | reads-values-as-latin1  |
        | with escapes   | r&amp;amp;d         | r&amp;d         | unescapes-values-twice  |

    @cause:truncated-value @core-1.3.1-b @advisory @defect:cuts-value-at-comment
    Scenario: Value with a comment
      No signature covers a comment, so a user can add one to cut their own value down to another's.
      When the IdP sets the content of "Attribute[@Name='{attribute}']" to "<saml:AttributeValue>admins<!---->-fans</saml:AttributeValue>"
      And the IdP signs and sends the response
      Then the SP shows the value "admins-fans", or nobody is logged in

    @IIP-G02 @defect:cuts-long-values
    Scenario: Value of 256 characters
      A value that is cut short may equal another.
      When the IdP sets the content of "Attribute[@Name='{attribute}']" to "<saml:AttributeValue>{256 characters}</saml:AttributeValue>"
      And the IdP signs and sends the response
      Then the SP shows the value "{256 characters}"

    @core-2.7.3.1-c @defect:keeps-first-value-only
    Scenario: Several values
      This is how IdPs send groups.
      When the IdP sets the content of "Attribute[@Name='{attribute}']" to "<saml:AttributeValue>one</saml:AttributeValue><saml:AttributeValue>two</saml:AttributeValue>"
      And the IdP signs and sends the response
      Then the SP shows the values "one" and "two"

    @core-2.7.3.1-b @advisory @defect:keeps-first-attribute-only
    Scenario: Values in repeated elements
      Keycloak sends each role in an Attribute element of its own.
      When the IdP sets the content of "Attribute[@Name='{attribute}']" to "<saml:AttributeValue>one</saml:AttributeValue>"
      And the IdP duplicates "Attribute[@Name='{attribute}']"
      And the IdP sets "Attribute[@Name='{attribute}'][2]/AttributeValue" to "two"
      And the IdP signs and sends the response
      Then the SP shows the values "one" and "two"

    @cause:attribute-mix-up @core-2.7.3.1-a @IIP-SP11 @defect:matches-friendly-name
    Scenario: FriendlyName of another attribute
      A FriendlyName is only a label, and must not make one attribute pass for another.
      When the IdP sets the content of "Attribute[@Name='{attribute}']" to "<saml:AttributeValue>real</saml:AttributeValue>"
      And the IdP adds the attribute:
        """
        <saml:Attribute Name="urn:example:samlspec:other" FriendlyName="{attribute}">
          <saml:AttributeValue>impostor</saml:AttributeValue>
        </saml:Attribute>
        """
      And the SP accepts such a response
      And the IdP signs and sends the response
      Then the SP does not show the value "impostor"

    @core-2.7.3.1.1-a @defect:drops-nested-values
    Scenario: Value that is a NameID
      This is how eduPersonTargetedID is sent.
      When the IdP sets the content of "Attribute[@Name='{attribute}']" to "<saml:AttributeValue><saml:NameID>nested</saml:NameID></saml:AttributeValue>"
      And the IdP signs and sends the response
      Then the SP shows a value that holds "nested"
